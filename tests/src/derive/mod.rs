mod catalog;
mod conflicts;
mod keys;
mod privacy;
mod shapes;
mod wrappers;

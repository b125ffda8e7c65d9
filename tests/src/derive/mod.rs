mod catalog;
mod keys;
mod privacy;
mod shapes;

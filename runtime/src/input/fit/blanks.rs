//! A form sends its unused inputs as empty values. One of those can make an enum choose a variant that then
//! drops the value that was meant.

use super::{Fit, TOP, correct::Verdict, fields::Setting};
use crate::input::tree::{Probe, Reading};

impl Fit<'_, '_> {
    /// Leaves out the empty values that are in the way. Returns whether the type then reads all the others.
    #[inline]
    pub(super) fn leave_out_blanks(&mut self) -> bool {
        let blanks = self.blank_fields();
        for blank in &blanks {
            self.leave_out(*blank, true);
            // This reading depends on the other values, so it is not to be remembered.
            self.spots[*blank].verdict = Verdict::Accepted;
        }
        let helps = !blanks.is_empty() && self.correct_values(self.pass()).is_ok();
        for blank in blanks {
            self.leave_out(blank, false);
            let is_harmless = || {
                let pass = self.pass();
                pass.fault.is_none() && self.dropped(&pass).is_none()
            };
            self.leave_out(blank, helps && !is_harmless());
        }
        self.is_changed = true;
        helps
    }

    #[inline]
    fn leave_out(&self, blank: usize, is_left_out: bool) {
        let reading = &self.node(blank).reading;
        reading.set(Reading { is_left_out, stays_bound: is_left_out, ..reading.get() });
    }

    /// The empty members that are fields. Those of a later variant show once the earlier ones are hidden.
    #[inline]
    fn blank_fields(&self) -> Vec<usize> {
        let (mut others, mut fields): (Vec<usize>, Vec<usize>) = (self.open_blanks(), Vec::new());
        others.retain(|blank| self.spots[*blank].parent == TOP);
        loop {
            let setting =
                Setting { hidden: &fields, bait: Probe::EarlyBait, ..Setting::within(TOP) };
            let (found, before) = (self.survey(setting, others.clone(), &[]), fields.len());
            fields.extend(others.extract_if(.., |other| found.has(&self.node(*other).name)));
            if fields.len() == before {
                return fields;
            }
        }
    }
}

//! R's random number generator.

use std::ffi::c_int;

use ctmcbridge_core::supplement::Generator;

use crate::r_api::*;

/// Holds R's generator, and writes `.Random.seed` back when it is dropped. R's thread only.
pub struct RGenerator(());

// SAFETY, for this file: the generator's state is loaded for as long as the value exists.
impl RGenerator {
    pub fn load() -> Self {
        unsafe { GetRNGstate() };
        Self(())
    }

    pub fn seed() -> u64 {
        let mut generator = Self::load();
        ctmcbridge_core::seed_from(|| generator.uniform())
    }
}

impl Drop for RGenerator {
    fn drop(&mut self) {
        unsafe { PutRNGstate() };
    }
}

impl Generator for RGenerator {
    fn uniform(&mut self) -> f64 {
        unsafe { unif_rand() }
    }

    fn exponential(&mut self) -> f64 {
        unsafe { exp_rand() }
    }

    fn sort_descending(&mut self, keys: &mut [f64], items: &mut [i32]) {
        assert_eq!(keys.len(), items.len());
        unsafe { Rf_revsort(keys.as_mut_ptr(), items.as_mut_ptr(), keys.len() as c_int) };
    }
}

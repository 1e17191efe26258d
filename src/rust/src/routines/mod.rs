//! The routines, by task.

mod chains;
mod checksum;
mod costs;
mod scripts;
mod verbs;

extendr_api::extendr_module! {
    mod routines;
    use chains;
    use checksum;
    use costs;
    use scripts;
    use verbs;
}

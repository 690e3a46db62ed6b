//! Programs that must not compile, each named after its mistake. `UI=folder` picks one folder.
//!
//! They are a package of their own because trybuild builds a package's dependencies a second time.

#[test]
fn mistakes_do_not_compile() {
    let folder = std::env::var("UI").unwrap_or_else(|_| "*".to_owned());
    trybuild::TestCases::new().compile_fail(format!("{folder}/*.rs"));
}

//! Runs a test in a process of its own, for what would disturb the other tests or end the process.

use std::env;
use std::process::Command;

const INSIDE: &str = "SMR_TEST_CHILD";

/// How a child ended.
pub struct Report {
    pub passed: bool,
    pub output: String,
}

/// In the test `module::test`, runs `body` in a child with more `variables` in its environment.
///
/// The child itself gets `None`.
pub fn run(module: &str, test: &str, variables: &[(&str, &str)], body: fn()) -> Option<Report> {
    if env::var_os(INSIDE).is_some() {
        body();
        return None;
    }
    let path: Vec<_> = module.split("::").skip(1).chain([test]).collect();
    let child = Command::new(env::current_exe().unwrap())
        .args(["--exact", &path.join("::"), "--nocapture"])
        .env(INSIDE, "1")
        .envs(variables.iter().copied())
        .output()
        .unwrap();
    let output = String::from_utf8_lossy(&[child.stdout, child.stderr].concat()).into_owned();
    assert!(output.contains("running 1 test"), "no such test: {output}");
    Some(Report {
        passed: child.status.success(),
        output: format!("{output}\n{}", child.status),
    })
}

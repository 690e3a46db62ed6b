//! The `smr` command, run as a user would.

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{MUTEX, RW_LOCK, edited};

/// A folder with `good.smr` and `bad.smr` in it.
pub struct Folder(TempDir);

pub struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    pub fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("good.smr", MUTEX);
        folder.write(
            "bad.smr",
            edited(MUTEX, "Unlocked -> Locked as", "_ -> Locked as"),
        );
        folder
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_smr"));
        command
            .args(arguments.split_whitespace())
            .current_dir(&self.0);
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.pipe(arguments, "")
    }

    pub fn pipe(&self, arguments: &str, input: &str) -> Run {
        let mut child = self.command(arguments).spawn().unwrap();
        child
            .stdin
            .take()
            .unwrap()
            .write_all(input.as_bytes())
            .unwrap();
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run {
            status: output.status.code().unwrap(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

fn objects(run: &Run) -> Vec<Value> {
    run.stdout
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[test]
fn the_exit_status_is_the_worst_verdict() {
    let folder = Folder::new();
    folder.write(
        "doubtful.smr",
        edited(MUTEX, "drop;", "drop; Guard.never: Unlocked;"),
    );
    folder.write("empty/notes.txt", "");
    let cases = [
        ("check good.smr doubtful.smr", 0),
        ("check bad.smr good.smr", 1),
        ("expand bad.smr", 1),
        ("explain bad.smr", 1),
        ("check missing.smr bad.smr", 2),
        ("check empty", 2),
        ("check", 2),
        ("check --jsno good.smr", 2),
        ("check good.smr --const MAX=1", 2),
        ("check good.smr --allow share-overflow", 2),
        ("expand good.smr --check", 2),
        ("", 2),
    ];
    for (arguments, status) in cases {
        assert_eq!(folder.run(arguments).status, status, "smr {arguments}");
    }
    assert_eq!(
        folder.run("check doubtful.smr").stdout,
        "doubtful.smr: ok, with 1 warning\n"
    );
    assert_eq!(
        folder.run("check doubtful.smr --allow unused-step").stdout,
        "doubtful.smr: ok\n"
    );
}

#[test]
fn json_has_a_line_for_each_file() {
    let run = Folder::new().run("check --json good.smr bad.smr missing.smr");
    let [good, bad, missing] = &objects(&run)[..] else {
        panic!("{}", run.stdout)
    };
    assert_eq!(
        *good,
        json!({"file": "good.smr", "ok": true, "diagnostics": []})
    );
    assert_eq!((&bad["ok"], &missing["ok"]), (&json!(false), &json!(false)));
    insta::assert_snapshot!(serde_json::to_string_pretty(bad).unwrap());
}

#[test]
fn folders_are_searched_and_a_dash_is_standard_input() {
    let folder = Folder::new();
    for name in [
        "in/b.smr",
        "in/a/c.smr",
        "in/.hidden/d.smr",
        "in/target/e.smr",
        "in/f.txt",
    ] {
        folder.write(name, MUTEX);
    }
    let run = folder.pipe("check --json in - --const MAX=1<<20", RW_LOCK);
    let files: Vec<_> = objects(&run)
        .iter()
        .map(|object| object["file"].as_str().unwrap().replace('\\', "/"))
        .collect();
    assert_eq!(files, ["in/a/c.smr", "in/b.smr", "-"]);
    assert_eq!(objects(&run)[2]["ok"], true);
}

#[test]
fn colour_is_off_in_a_pipe_unless_asked_for() {
    let folder = Folder::new();
    assert!(!folder.run("check bad.smr").stderr.contains('\x1B'));
    assert!(
        folder
            .run("check bad.smr --color always")
            .stderr
            .contains('\x1B')
    );
}

#[test]
fn a_closed_pipe_is_quiet_and_keeps_the_verdict() {
    let folder = Folder::new();
    for (arguments, status) in [
        ("expand good.smr", 0),
        ("help", 0),
        ("check --json good.smr bad.smr", 1),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = folder.command(arguments).stdout(writer).output().unwrap();
        assert_eq!(
            (output.status.code(), &output.stderr[..]),
            (Some(status), &[][..]),
            "smr {arguments}"
        );
    }
}

#[test]
fn expand_writes_whole_files_and_knows_when_they_are_stale() {
    let folder = Folder::new();
    assert_eq!(folder.run("expand good.smr -o out.rs --check").status, 1);
    assert_eq!(folder.run("expand good.smr -o out.rs").status, 0);
    let written = folder.read("out.rs");
    assert_eq!(written, folder.run("expand good.smr").stdout.as_bytes());
    assert_eq!(folder.run("expand good.smr -o out.rs --check").status, 0);
    assert_eq!(
        folder
            .run("expand good.smr -o out.rs --check --crate renamed")
            .status,
        1
    );
    assert_eq!(folder.run("expand bad.smr -o out.rs").status, 1);
    assert_eq!(folder.run("expand good.smr -o ./good.smr").status, 2);
    assert_eq!(folder.run("expand good.smr -o nowhere/out.rs").status, 2);
    assert_eq!(
        (folder.read("out.rs"), folder.read("good.smr")),
        (written, MUTEX.into())
    );
    assert_eq!(
        fs::read_dir(&folder.0).unwrap().count(),
        3,
        "a draft is left behind"
    );
}

#[test]
fn ten_processes_expand_to_the_same_bytes() {
    let folder = Folder::new();
    let text = format!(
        "{MUTEX}{}levels {{ A < B < C; A < D; }}",
        RW_LOCK.replace("Thread", "User")
    );
    let first = folder.pipe("expand -", &text);
    assert_eq!(first.status, 0, "{}", first.stderr);
    for _ in 1..10 {
        assert_eq!(folder.pipe("expand -", &text).stdout, first.stdout);
    }
}

#[test]
fn fmt_keeps_the_encoding_and_never_loses_bytes() {
    let folder = Folder::new();
    let saved = |text: &str| -> Vec<u8> {
        format!("\u{FEFF}{text}")
            .replace('\n', "\r\n")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect()
    };
    let untidy = MUTEX.replace("    ", " ");
    folder.write("wide.smr", saved(&untidy));
    assert_eq!(folder.run("fmt --check wide.smr").status, 1);
    assert_eq!(folder.read("wide.smr"), saved(&untidy));
    assert_eq!(folder.run("fmt wide.smr").status, 0);
    assert_eq!(folder.read("wide.smr"), saved(MUTEX));
    assert_eq!(folder.pipe("fmt -", &untidy).stdout, MUTEX);

    for (bytes, status) in [
        ([b"// \xE9\n", untidy.as_bytes()].concat(), 2),
        (b"protocol  {".to_vec(), 1),
    ] {
        folder.write("odd.smr", &bytes);
        assert_eq!(folder.run("fmt odd.smr").status, status);
        assert_eq!(folder.read("odd.smr"), bytes);
    }
}

#[test]
fn new_writes_a_clean_protocol_once() {
    let folder = Folder::new();
    assert_eq!(folder.run("new protocols/SpinLock").status, 0);
    assert_eq!(
        folder.run("check protocols/spin_lock.smr").stdout,
        "protocols/spin_lock.smr: ok\n"
    );
    assert_eq!(folder.run("fmt --check protocols").status, 0);
    for name in ["good", "9lives", "Guard", "a{b}", ".."] {
        assert_eq!(folder.run(&format!("new {name}")).status, 2, "{name}");
    }
    assert_eq!(folder.read("good.smr"), MUTEX.as_bytes());
}

#[test]
fn help_explains_each_code() {
    let folder = Folder::new();
    let list = folder.run("help").stdout;
    for code in smr_dsl::driver::codes::all() {
        assert!(list.contains(code.name), "{}", code.name);
    }
    assert!(
        folder
            .run("help blind_set")
            .stdout
            .starts_with("error[blind-set]\n\n")
    );
    assert!(folder.run("help graph").stdout.contains("--view"));
    assert!(
        folder
            .run("help share-overflw")
            .stderr
            .contains("did you mean `share-overflow`?")
    );
}

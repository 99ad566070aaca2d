//! The toolchain, and the cache of what it builds.

use super::*;

/// The folders in the cache whose names begin with `kind`, drafts included.
fn entries(project: &Project, kind: &str) -> Vec<PathBuf> {
    let all = fs::read_dir(project.cache.join("datalog-builds")).into_iter().flatten().map(Result::unwrap);
    let of_kind = all.filter(|entry| entry.file_name().to_string_lossy().starts_with(kind));
    of_kind.map(|entry| entry.path()).filter(|path| path.is_dir()).collect()
}

fn damage(project: &Project, kind: &str) {
    // The cargo of a killed run may still be writing to its draft.
    let sealed = entries(project, kind).into_iter().filter(|entry| entry.join("seal").exists());
    for file in sealed.flat_map(|entry| fs::read_dir(entry).unwrap()).map(Result::unwrap) {
        if file.file_name() != "seal" {
            fs::File::options().write(true).open(file.path()).unwrap().set_len(5).unwrap();
        }
    }
}

/// One story, since each empty cache costs a build of the runtime.
#[test]
fn it_survives_a_kill_a_race_and_damage() {
    let project = Project::new(PATHS).with_empty_cache();
    let mut killed = project.datalog("run -c p.dl").spawn().unwrap();
    while entries(&project, "runtime").is_empty() && killed.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    killed.kill().unwrap();
    killed.wait().unwrap();

    let racers = ["run -c p.dl -D a", "run -c p.dl -D b"].map(|arguments| project.datalog(arguments).spawn().unwrap());
    assert_eq!(racers.map(|racer| success(racer.wait_with_output().unwrap())), ["path\t3\n"; 2]);
    assert_eq!(entries(&project, "program").len(), 1);

    ["program", "sysroot", "version"].iter().for_each(|kind| damage(&project, kind));
    assert_eq!(project.succeeds("run -c p.dl"), "path\t3\n");

    project.succeeds("clean");
    assert!(entries(&project, "").is_empty());
}

#[test]
fn a_change_in_an_included_file_is_seen() {
    let project = Project::new(".include \"paths.dl\"");
    project.write("paths.dl", PATHS);
    assert_eq!(project.succeeds("run -c p.dl"), "path\t3\n");
    project.write("paths.dl", format!("{PATHS} path(0, 0)."));
    assert_eq!(project.succeeds("run -c p.dl"), "path\t4\n");
}

#[test]
fn only_compiling_needs_a_toolchain() {
    let project = Project::new(PATHS).with_empty_cache();
    let run = |arguments| project.datalog(arguments).env("PATH", project.path("")).env_remove("RUSTC").output();
    for arguments in ["check p.dl", "run p.dl", "p.dl --backend differential", "why p.dl path(1,3)", "trace p.dl"] {
        success(run(arguments).unwrap());
    }
    assert!(!project.cache.exists());
    failure(run("run -c p.dl").unwrap(), 1, &["Rust toolchain", "rustup.rs"]);
}

/// The compiler here is a script that stays the same while the toolchain behind it changes, as rustup's proxy does.
#[cfg(unix)]
#[test]
fn the_version_is_asked_for_again_only_after_an_upgrade() {
    let project = Project::new(PATHS).with_empty_cache();
    let root = project.folder.path().display();
    let script = format!("#!/bin/sh\necho $1 >>{root}/calls\n[ $1 = -vV ] && cat {root}/bin/rustc || echo {root}\n");
    project.write("script", script);
    // Another process makes the executable: one that this process wrote might still be open in another test's child.
    success(project.command("install", "script proxy").output().unwrap());
    let run = || project.datalog("run -c p.dl").env("RUSTC", project.path("proxy")).output().unwrap();

    project.write("bin/rustc", "release: 1.9.0\n");
    failure(run(), 1, &["1.9.0", "or later"]);
    failure(run(), 1, &["1.9.0"]);
    assert_eq!(project.lines("calls"), ["--print=sysroot", "-vV"]);
    project.write("bin/rustc", "release: 1.10.0\n");
    failure(run(), 1, &["1.10.0"]);
}

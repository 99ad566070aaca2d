use super::*;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Asks for one entry, and says whether it had to be built.
fn fetch(location: &Path) -> (PathBuf, bool) {
    let mut was_built = false;
    let entry = Cache::open(location).unwrap().entry("test", Key::default(), |folder| {
        was_built = true;
        fs::write(folder.join("file"), "contents").cannot("write", "file")
    });
    (entry.unwrap(), was_built)
}

#[test]
fn keys_tell_parts_apart() {
    assert_ne!(Key::default().with("ab").with("c"), Key::default().with("a").with("bc"));
    assert_ne!(Key::default().with("a").with("b"), Key::default().with("b").with("a"));
}

#[test]
fn users_that_start_together_build_once() {
    let location = tempfile::tempdir().unwrap();
    let builds = AtomicUsize::new(0);
    std::thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| builds.fetch_add(fetch(location.path()).1.into(), Ordering::Relaxed));
        }
    });
    assert_eq!(builds.into_inner(), 1);
}

#[test]
fn each_kind_of_damage_is_repaired() {
    let location = tempfile::tempdir().unwrap();
    let damages: [fn(&Path) -> io::Result<()>; 5] = [
        |entry| fs::write(entry.join("file"), "Contents"),
        |entry| fs::remove_file(entry.join("file")),
        |entry| fs::write(entry.join("stranger"), ""),
        |entry| fs::write(entry.join(SEAL), [0xFF]),
        |entry| fs::remove_dir_all(entry).and_then(|()| fs::write(entry, "")),
    ];
    for damage in damages {
        damage(&fetch(location.path()).0).unwrap();
        let (entry, was_built) = fetch(location.path());
        assert!(was_built && !fetch(location.path()).1);
        assert_eq!(fs::read_to_string(entry.join("file")).unwrap(), "contents");
    }
}

#[test]
fn unfinished_builds_leave_nothing_behind() {
    let location = tempfile::tempdir().unwrap();
    let cache = Cache::open(location.path()).unwrap();
    let killed = cache.draft(&format!("test-{}", Key::default())).unwrap().keep();
    assert!(cache.entry("test", Key::default(), |_| Err(Failure::Refused)).is_err());
    assert!(fetch(location.path()).1 && !killed.exists());
}

#[test]
fn the_entries_that_were_used_longest_ago_expire() {
    let location = tempfile::tempdir().unwrap();
    let cache = Cache::open(location.path()).unwrap();
    let entry = |number: usize| cache.entry("test", Key::default().with(number.to_le_bytes()), |_| Ok(())).unwrap();
    let entries = Vec::from_iter((0..KEPT + 2).map(entry));
    for (age, old) in (2..).zip(entries.iter().rev()) {
        File::options()
            .write(true)
            .open(old.join(SEAL))
            .unwrap()
            .set_modified(SystemTime::now() - IN_USE * age)
            .unwrap();
    }
    entry(0);
    entry(1000);
    assert_eq!(Vec::from_iter((0..entries.len()).filter(|&number| !entries[number].exists())), [1, 2, 3]);
}

#[test]
fn cleaning_spares_other_files() {
    let location = tempfile::tempdir().unwrap();
    fs::write(location.path().join("notes"), "").unwrap();
    let (entry, _) = fetch(location.path());
    Cache::clean(location.path()).unwrap();
    assert!(!entry.exists() && location.path().join("notes").exists());
}

#[cfg(unix)]
#[test]
fn a_cache_that_others_can_write_to_is_refused() {
    use std::os::unix::fs::PermissionsExt;
    let location = tempfile::tempdir().unwrap();
    let folder = Cache::open(location.path()).unwrap().folder;
    assert_eq!(fs::metadata(&folder).unwrap().permissions().mode() & 0o777, 0o700);
    fs::set_permissions(&folder, fs::Permissions::from_mode(0o755)).unwrap();
    Cache::open(location.path()).unwrap();
    assert_eq!(fs::metadata(&folder).unwrap().permissions().mode() & 0o777, 0o700);
    fs::set_permissions(&folder, fs::Permissions::from_mode(0o777)).unwrap();
    assert!(Cache::open(location.path()).is_err());
}

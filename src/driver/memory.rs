//! How much memory a job may plan to use.

use sysinfo::{MemoryRefreshKind, RefreshKind, System};

/// For a system that does not say.
const GUESS: u64 = 8 << 30;

/// The least of what the system has free and, on Linux, of the limits on this process.
pub fn available() -> u64 {
    let system = System::new_with_specifics(
        RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()),
    );
    let free = system.ok().map(|system| system.available_memory()).filter(|&free| free > 0).unwrap_or(GUESS);
    if cfg!(target_os = "linux") { limits().into_iter().fold(free, u64::min) } else { free }
}

/// What this process's control groups may have, and its own address space.
fn limits() -> Vec<u64> {
    let read = |path: &str| std::fs::read_to_string(path).unwrap_or_default();
    let groups = read("/proc/self/cgroup");
    let group = groups.lines().find_map(|line| line.strip_prefix("0::")).unwrap_or("/");
    let group_limits = std::path::Path::new(group)
        .ancestors()
        .map(|group| format!("/sys/fs/cgroup{}/memory.max", group.display()))
        .chain(["/sys/fs/cgroup/memory/memory.limit_in_bytes".to_owned()])
        .filter_map(|path| number_after("", &read(&path)));
    let own = number_after("Max address space", &read("/proc/self/limits"));
    group_limits.chain(own).collect()
}

/// The number that follows a key at the start of a line. "max" and "unlimited" are none.
fn number_after(key: &str, text: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

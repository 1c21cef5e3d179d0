//! How much memory a job may plan to use.

/// For a system that does not say.
const GUESS: u64 = 8 << 30;

/// The least of what Linux has free, what this process's control group may have, and its own limit.
pub fn available() -> u64 {
    let read = |path: &str| std::fs::read_to_string(path).unwrap_or_default();
    let groups = read("/proc/self/cgroup");
    let group = groups.lines().find_map(|line| line.strip_prefix("0::")).unwrap_or("/");
    let group_limits = std::path::Path::new(group)
        .ancestors()
        .map(|group| format!("/sys/fs/cgroup{}/memory.max", group.display()))
        .chain(["/sys/fs/cgroup/memory/memory.limit_in_bytes".to_owned()])
        .filter_map(|path| number_after("", &read(&path)));
    let free =
        number_after("MemAvailable:", &read("/proc/meminfo")).map_or(GUESS, |kilobytes| kilobytes << 10);
    group_limits.chain(number_after("Max address space", &read("/proc/self/limits"))).fold(free, u64::min)
}

/// The number that follows a key at the start of a line. "max" and "unlimited" are none.
fn number_after(key: &str, text: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

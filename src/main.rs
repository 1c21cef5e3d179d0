fn main() -> std::process::ExitCode {
    ctlc::command_line()
}

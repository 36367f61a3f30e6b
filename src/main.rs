fn main() -> std::process::ExitCode {
    attrgate::run()
}

//! The command line. Each command has a file of its own, which takes arguments and returns an exit
//! code.

mod attributes;
mod audit;
mod check;
mod demo;
mod exit;
mod files;
mod init;
mod inspect;
mod log;
mod manual;
mod metadata;
mod options;
mod pages;
mod policy;
mod profile;
mod schema;
mod serve;
mod service;
mod starter;
mod terminal;
mod tips;
mod validate;

use std::io;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use exit::Exit;
#[cfg(any(test, feature = "fuzz"))]
pub(crate) use inspect::Capture;
use terminal::tell;

#[derive(Parser)]
#[command(
    version,
    about,
    after_help = "Exit codes: 0 all is well; 1 the thing examined was refused or invalid; \
        2 usage, configuration or I/O error."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Try attrgate in a browser, with a built-in IdP and SP
    Demo(demo::Arguments),
    /// Write a configuration, keys and a first policy for one SP, or for one IdP
    // DIR stands first, because `--idp` takes all the words that follow it.
    #[command(override_usage = "attrgate init <DIR> --sp-metadata <FILE> \
        --idp-metadata <FILE|URL> --upstream <URL> [OPTIONS]\n       \
        attrgate init <DIR> --outbound --idp-metadata <FILE> --signing-key <PEM> \
        --sp-metadata <FILE|URL> --upstream <URL> [OPTIONS]")]
    Init(Box<init::Arguments>),
    /// Report every mistake in the configuration and the files that it names
    Check(check::Arguments),
    /// Run the proxy. SIGHUP reloads it, and SIGTERM drains it
    Serve(serve::Arguments),
    /// Add a service, see where each stands, and take one a step on or back
    #[command(subcommand)]
    Service(service::Command),
    /// Explain what would happen to one captured message, value by value
    Inspect(inspect::Arguments),
    /// Check a directory export against a profile, before a login does
    Validate(validate::Arguments),
    /// Look an attribute up, or list them all
    Attributes(attributes::Arguments),
    /// Test, import, compare and explore release policies
    #[command(subcommand)]
    Policy(policy::Command),
    /// Search, report on, verify and prune the audit, or erase a person from it
    #[command(subcommand)]
    Audit(audit::Command),
    /// Write the template and the texts of the refusal pages, for you to change
    Pages(pages::Arguments),
    /// Print the JSON Schema that lets an editor complete a configuration or a policy
    Schema(schema::Arguments),
    /// Work with SAML metadata
    #[command(subcommand)]
    Metadata(metadata::Command),
    /// Print the completion script for a shell
    Completions(manual::Completions),
    /// Print the manual page
    Man(manual::Man),
}

/// Runs the command in this process's arguments.
pub fn run() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Demo(arguments) => demo::run(&arguments),
        Command::Init(arguments) => init::run(&arguments),
        Command::Completions(arguments) => manual::completions(&arguments, Cli::command()),
        Command::Man(arguments) => manual::man(&arguments, Cli::command()),
        Command::Check(arguments) => check::run(&arguments),
        Command::Serve(arguments) => serve::run(&arguments),
        Command::Service(command) => service::run(&command),
        Command::Inspect(arguments) => inspect::run(&arguments),
        Command::Validate(arguments) => validate::run(&arguments),
        Command::Attributes(arguments) => attributes::run(&arguments),
        Command::Policy(command) => policy::run(&command),
        Command::Audit(command) => audit::run(&command),
        Command::Pages(arguments) => pages::run(&arguments),
        Command::Schema(arguments) => schema::run(&arguments),
        Command::Metadata(command) => metadata::run(&command),
    };
    let exit = result.unwrap_or_else(|failure| {
        // A reader like `head` that has seen enough needs no telling.
        let io_error = failure.downcast_ref::<io::Error>();
        if io_error.is_none_or(|error| error.kind() != io::ErrorKind::BrokenPipe) {
            tell(&format!("error: {failure}"));
        }
        Exit::Misconfigured
    });
    ExitCode::from(exit as u8)
}

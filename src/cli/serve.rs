//! `attrgate serve`

use std::io;
use std::sync::Arc;

use jiff::Timestamp;
use tokio::signal::unix::{SignalKind, signal};

use super::{ConfigOption, Exit, Failure};
use crate::admin::Admin;
use crate::config::Config;
use crate::problem::Place;
use crate::proxy::{Proxy, listen};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    config: ConfigOption,
    /// How to write the log, which goes to standard error
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    log_format: LogFormat,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Failure> {
    let (config, problems) = Config::load(&arguments.config.path, Timestamp::now());
    let Some(config) = config else {
        return super::accept(None, &problems);
    };
    start_log(arguments.log_format);
    for problem in problems {
        let file = problem.place.as_ref().map(|place| place.file.path.display().to_string());
        let line = problem.place.as_ref().map(Place::line);
        tracing::warn!(file, line, problem = problem.message, help = problem.help, "configuration");
    }
    let proxy = Proxy::start(config, None)?;
    let exit = until_stopped(async {
        let listener = listen(proxy.config.listen).await?;
        if let Some(settings) = proxy.config.admin.clone() {
            let listener = listen(settings.listen).await?;
            tracing::info!(address = %listener.local_addr()?, "admin listening");
            tokio::spawn(Admin::new(settings, Arc::clone(&proxy)).serve(listener));
        }
        tracing::info!(address = %listener.local_addr()?, services = proxy.config.sites.len(), "listening");
        Arc::clone(&proxy).serve(listener).await;
        Ok(())
    });
    proxy.recorder.stop();
    exit
}

pub fn start_log(format: LogFormat) {
    let log = tracing_subscriber::fmt()
        .with_writer(io::stderr)
        .with_target(false)
        .log_internal_errors(false);
    match format {
        LogFormat::Text => log.with_ansi(super::wants_color(&io::stderr())).init(),
        LogFormat::Json => log.json().flatten_event(true).init(),
    }
}

/// Runs a server until it fails, or SIGINT or SIGTERM arrives.
pub fn until_stopped(server: impl Future<Output = Result<(), Failure>>) -> Result<Exit, Failure> {
    tokio::runtime::Runtime::new()?.block_on(async {
        let (mut interrupt, mut terminate) =
            (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
        tokio::select! {
            result = server => result?,
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
        Ok(Exit::Fine)
    })
}

//! Implements `attrgate serve`.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use jiff::Timestamp;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::runtime::{Builder, Runtime};
use tokio::signal::unix::{Signal, SignalKind, signal};

use super::exit::{Exit, Failure};
use super::log::{Log, LogFormat};
use super::options::ConfigOption;
use super::terminal::accept;
use crate::admin::Admin;
use crate::http::listen;
use crate::metadata::Access;
use crate::proxy::Proxy;
use crate::server::{self, Background, Loader, StopSignals};
use crate::sys::sync::serving_cores;

/// The arguments of `attrgate serve`.
#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    config: ConfigOption,
    /// How to write the log, which goes to standard error
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    log_format: LogFormat,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Failure> {
    let runtime = runtime()?;
    let path = &arguments.config.path;
    // From here on a SIGHUP waits its turn, rather than end the process.
    let hangups = runtime.block_on(async { signal(SignalKind::hangup()) })?;
    let _log = Log::start(arguments.log_format)?;
    let (deployment, problems) = Loader::new(Access::Serve, Timestamp::now()).load(path);
    let Some(deployment) = deployment else {
        return accept(None, &problems);
    };
    server::log_problems(&problems);
    drop(problems);
    allow_all_open_files();
    let proxy = Proxy::start(deployment, None)?;
    let result = runtime.block_on(serve(&proxy, path.clone(), hangups));
    runtime.shutdown_background();
    proxy.recorder.stop();
    result.map(|()| Exit::Fine)
}

/// These threads only move bytes. With one for each core they spend a third of their time on
/// handing work to each other.
fn runtime() -> io::Result<Runtime> {
    Builder::new_multi_thread()
        .worker_threads(serving_cores().div_ceil(2))
        .thread_name("http")
        .enable_all()
        .build()
}

async fn serve(proxy: &Arc<Proxy>, path: PathBuf, hangups: Signal) -> Result<(), Failure> {
    let mut stop = StopSignals::listen()?;
    let deployment = proxy.deployment();
    let config = &deployment.config;
    let listener = listen(config.listen).await?;
    if let Some(settings) = &config.admin {
        let listener = listen(settings.listen).await?;
        tracing::info!(address = %listener.local_addr()?, "admin listening");
        tokio::spawn(Admin::new(Arc::clone(proxy)).serve(listener));
    }
    let address = listener.local_addr()?;
    let services = deployment.sites.len();
    let outbound = Some(deployment.outbound.len()).filter(|&count| count > 0);
    // A reload must be able to free the first deployment.
    drop(deployment);
    proxy.shutdown.tasks.spawn(Arc::clone(proxy).serve(listener));

    let background = Background::start(proxy).await?;
    tokio::spawn(server::reload_on(hangups, path, Arc::clone(proxy), background));
    tracing::info!(%address, services, outbound, "listening");
    stop.next().await;
    server::drain(proxy, &mut stop).await;
    Ok(())
}

/// The usual soft limit of 1,024 is below `limits.connections`.
fn allow_all_open_files() {
    let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
    setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum }).ok();
}

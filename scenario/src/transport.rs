//! TCP's settings, checked against the links and the timing.

use crate::spec::{self, Congestion, ShortOr, TcpOptions, Timing, Transport};
use crate::units::{Interval, Share};
use crate::{Invalid, Located};

const MAX_INITIAL_WINDOW: u32 = 100_000;

/// How every connection behaves under `transport: tcp`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tcp {
    pub congestion: Congestion,
    /// In packets; at least 1.
    pub initial_window: u32,
    pub slow_start_after_idle: bool,
    pub idle_timeout: Interval,
}

impl Default for Tcp {
    fn default() -> Self {
        Self {
            congestion: Congestion::Cubic,
            initial_window: 10,
            slow_start_after_idle: true,
            idle_timeout: Interval::from_secs(60),
        }
    }
}

/// Refuses a `loss` that a link cannot have, given the scenario's transport.
pub fn check_loss(loss: Share, transport: Option<Tcp>) -> Result<(), Invalid> {
    if loss.0 >= 1.0 {
        return Err(Invalid::new("a link that loses every packet carries nothing")
            .hint("give a `loss` below 100%, or take the link down with `cut`"));
    }
    if loss.0 > 0.0 && transport.is_none() {
        return Err(Invalid::new("`loss` acts on TCP's window, and the transport is `ideal`")
            .hint("add `transport: tcp` to the scenario, or remove `loss`"));
    }
    Ok(())
}

/// `None` is the ideal transport.
pub(crate) fn check(file: &spec::File) -> Result<Located<Option<Tcp>>, Invalid> {
    let spot = file.transport.and_then(|transport| transport.spot);
    let tcp = match file.transport.map(|transport| transport.value) {
        None | Some(ShortOr::Short(Transport::Ideal)) => None,
        Some(ShortOr::Short(Transport::Tcp)) => Some(Tcp::default()),
        Some(ShortOr::Mapping(options)) => Some(with_options(options)?),
    };
    if tcp.is_some() && file.timing.is_some_and(|timing| *timing == Timing::Instant) {
        return Err(Invalid::new("TCP shapes how long transfers take, and under `timing: instant` they take no time")
            .at(spot)
            .hint("set `transport: ideal`, or remove `timing`"));
    }
    let of_events = file.events.iter().flatten().filter_map(|event| event.loss);
    for loss in file.topology.hops().into_iter().filter_map(|hop| hop.loss).chain(of_events) {
        check_loss(*loss, tcp).map_err(|error| error.at(loss.spot))?;
    }
    Ok(Located { value: tcp, spot })
}

fn with_options(options: TcpOptions) -> Result<Tcp, Invalid> {
    let usual = Tcp::default();
    let window = options.initial_window.unwrap_or(Located::nowhere(usual.initial_window));
    if !(1..=MAX_INITIAL_WINDOW).contains(&window) {
        return Err(Invalid::new(format!("`initial_window` is 1 to {MAX_INITIAL_WINDOW} packets"))
            .at(window.spot)
            .hint("Linux starts with 10"));
    }
    let idle_timeout = options.idle_timeout.unwrap_or(Located::nowhere(usual.idle_timeout));
    if *idle_timeout == Interval::ZERO {
        return Err(Invalid::new("`idle_timeout` must be longer than zero")
            .at(idle_timeout.spot)
            .hint("to keep no connection open, set `connections: per-request`"));
    }
    Ok(Tcp {
        congestion: options.congestion.unwrap_or(usual.congestion),
        initial_window: *window,
        slow_start_after_idle: options.slow_start_after_idle.unwrap_or(usual.slow_start_after_idle),
        idle_timeout: *idle_timeout,
    })
}

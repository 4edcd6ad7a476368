//! A run whose time jumps from event to event.

use cachetree_core::{Asked, Ledger, Network, Observer, Output, Time};
use cachetree_scenario::VertexId;

use crate::error::Error;

/// How many requests are loaded ahead for at a time.
const AHEAD: usize = 32;
/// Steps, since one large document may take millions of them.
const STEPS_BETWEEN_STOP_CHECKS: u32 = 16_384;
/// Times saturate, so what is due after this has overflowed.
const LAST_MOMENT: Time = Time(Time::NEVER.0 - 1);

struct Run<'a, O> {
    network: &'a mut Network,
    observer: &'a mut O,
    ledger: Ledger,
    steps_to_stop_check: u32,
}

/// `vertices` has the vertex of each site. `fill` adds the next requests to an empty batch, and none at the end.
pub(crate) fn run(
    network: &mut Network,
    vertices: &[VertexId],
    mut fill: impl FnMut(&mut Vec<Asked>),
    observer: &mut impl Observer,
) -> Result<(), Error> {
    let mut run = Run { network, observer, ledger: Ledger::default(), steps_to_stop_check: STEPS_BETWEEN_STOP_CHECKS };
    let mut batch = Vec::new();
    fill(&mut batch);
    while !batch.is_empty() {
        batch.chunks(AHEAD).try_for_each(|some| run.request_all(some, vertices))?;
        batch.clear();
        fill(&mut batch);
    }
    run.run_until(LAST_MOMENT)?;
    if run.network.next_due().is_some() {
        return Err(Error::OutOfTime);
    }
    run.hand_on()?;
    if run.ledger.is_empty() { Ok(()) } else { Err(Error::Inconsistent("never ended")) }
}

impl<O: Observer> Run<'_, O> {
    fn request_all(&mut self, requests: &[Asked], vertices: &[VertexId]) -> Result<(), Error> {
        self.network.foresee(requests.iter().map(|asked| (vertices[asked.site.index()], asked.document)));
        for asked in requests {
            self.run_until(asked.at)?;
            let ticket = self.ledger.open(*asked);
            self.network.request_now(vertices[asked.site.index()], asked.at, ticket, asked.request());
        }
        self.hand_on()
    }

    fn run_until(&mut self, time: Time) -> Result<(), Error> {
        loop {
            self.steps_to_stop_check -= self.network.run_until(time, self.steps_to_stop_check);
            if self.steps_to_stop_check > 0 {
                return Ok(());
            }
            self.steps_to_stop_check = STEPS_BETWEEN_STOP_CHECKS;
            self.hand_on()?;
            if self.observer.wants_to_stop() {
                return Err(Error::Stopped);
            }
        }
    }

    fn hand_on(&mut self) -> Result<(), Error> {
        for output in self.network.outputs() {
            match output {
                Output::Completed(completion) if !self.ledger.close(completion) => {
                    return Err(Error::Inconsistent("ended twice"));
                }
                Output::Pulled(pull) => self.observer.pulled(&pull),
                _ => {}
            }
        }
        self.ledger.hand_on(self.observer);
        Ok(())
    }
}

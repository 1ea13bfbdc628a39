//! On both kinds of storage, the reassembler does what a plain model of it does.

#![no_main]

use std::collections::BTreeMap;
use std::time::Duration;

use arbitrary::Arbitrary;
use drywire_core::Instant;
use drywire_core::loro::*;
use drywire_fuzz_support::{Script, rest};

const MAX_BYTES: usize = 24;
const MAX_FRAGMENTS: usize = 5;
const MAX_BATCHES: usize = 2;
const MAX_PENDING_BYTES: usize = 32;

#[derive(Arbitrary, Clone, Copy, Debug)]
enum Step<'a> {
    Header {
        name: Name,
        count: u8,
        total: u8,
    },
    Fragment {
        name: Name,
        index: u8,
        #[arbitrary(with = rest)]
        data: &'a [u8],
    },
    Advance(u16),
    Forget(bool),
    Shrink,
    /// A header and fragments that agree, sorted by these keys. Single steps seldom add up.
    Shuffled {
        name: Name,
        keys: [u8; MAX_FRAGMENTS + 1],
        size: u8,
        #[arbitrary(with = rest)]
        update: &'a [u8],
    },
}

fn expand(step: Step<'_>) -> Vec<Step<'_>> {
    let Step::Shuffled { name, keys, size, update } = step else { return vec![step] };
    let pieces: Vec<_> = update.chunks(usize::from(size % 6) + 1).take(MAX_FRAGMENTS).collect();
    let header =
        Step::Header { name, count: pieces.len() as u8, total: pieces.concat().len() as u8 };
    let fragments =
        pieces.into_iter().zip(0..).map(|(data, index)| Step::Fragment { name, index, data });
    let mut keyed: Vec<_> = keys.into_iter().zip([header].into_iter().chain(fragments)).collect();
    keyed.sort_by_key(|(key, _)| *key);
    keyed.into_iter().map(|(_, step)| step).collect()
}

#[derive(Arbitrary, Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Name {
    sender: bool,
    room: bool,
    batch: bool,
}

#[derive(Default)]
struct Batch {
    header: Option<(usize, usize)>,
    pieces: BTreeMap<usize, Vec<u8>>,
    deadline: Instant,
}

impl Batch {
    fn held(&self) -> usize {
        self.pieces.values().map(Vec::len).sum()
    }

    fn weight(&self) -> usize {
        self.header.map_or(self.held(), |(_, total)| total)
    }
}

#[derive(Default)]
struct Model {
    open: BTreeMap<Name, Batch>,
    /// Until when, and whether by a timeout.
    answered: BTreeMap<Name, (Instant, bool)>,
}

impl Model {
    fn handle(&mut self, now: Instant, name: Name, body: Body<'_>) -> Result<Option<Vec<u8>>, ()> {
        let is_header = matches!(body, Body::FragmentHeader { .. });
        if let Some(&(until, timed_out)) = self.answered.get(&name)
            && now < until
            && !(timed_out && is_header)
        {
            return Ok(None);
        }
        self.answered.remove(&name);
        let result = self.add(now, name, body);
        if result != Ok(None) {
            self.end(now, name, false);
        }
        result
    }

    fn add(&mut self, now: Instant, name: Name, body: Body<'_>) -> Result<Option<Vec<u8>>, ()> {
        let batch = self.open.entry(name).or_default();
        let is_same = match body {
            Body::FragmentHeader { count, total_bytes, .. } => {
                let header = (count as usize, total_bytes as usize);
                batch.header.replace(header).map(|old| old == header)
            }
            Body::Fragment { index, data, .. } => {
                batch.pieces.insert(index as usize, data.into()).map(|old| old == data)
            }
            _ => unreachable!(),
        };
        if is_same.is_none() {
            batch.deadline = now + Duration::from_secs(10);
        }
        let (count, total) = batch.header.unwrap_or((MAX_FRAGMENTS, MAX_BYTES));
        let is_complete = batch.header.is_some() && batch.pieces.len() == count;
        let is_valid = is_same != Some(false)
            && (1..=MAX_FRAGMENTS).contains(&count)
            && (batch.held()..=MAX_BYTES).contains(&total)
            && batch.pieces.keys().all(|index| *index < count)
            && (!is_complete || batch.held() == total);
        let update = is_complete.then(|| batch.pieces.values().flatten().copied().collect());
        let own = self.open.iter().filter(|(other, _)| other.sender == name.sender);
        let fits = own.clone().count() <= MAX_BATCHES
            && own.map(|(_, batch)| batch.weight()).sum::<usize>() <= MAX_PENDING_BYTES;
        if is_valid && fits { Ok(update) } else { Err(()) }
    }

    fn end(&mut self, now: Instant, name: Name, timed_out: bool) {
        self.open.remove(&name);
        self.answered.insert(name, (now + Duration::from_secs(60), timed_out));
    }
}

libfuzzer_sys::fuzz_target!(|script: Script<Step<'_>>| {
    let steps: Vec<_> = script.0.into_iter().flat_map(expand).collect();
    let config = ReassemblerConfig::new()
        .max_update_bytes(MAX_BYTES)
        .max_fragments(MAX_FRAGMENTS)
        .max_batches(MAX_BATCHES)
        .max_pending_bytes(MAX_PENDING_BYTES);
    check(Reassembler::new(config), &steps);
    let storage = FixedBatches::<4, MAX_BYTES, MAX_FRAGMENTS, 8>::new();
    check(Reassembler::with_storage(storage, config), &steps);
});

fn check(mut reassembler: Reassembler<impl BatchStorage>, steps: &[Step<'_>]) {
    let (mut model, mut now) = (Model::default(), Instant::ZERO);
    let rooms = [Crdt::LORO, Crdt::YJS].map(|crdt| Room::new(crdt, "r").unwrap());
    for step in steps {
        let id = |name: Name| BatchId::from(u64::from(name.batch));
        let (name, body) = match *step {
            Step::Header { name, count, total } => {
                let (count, total_bytes) = (u64::from(count % 7), u64::from(total % 32));
                (name, Body::FragmentHeader { batch: id(name), count, total_bytes })
            }
            Step::Fragment { name, index, data } => {
                (name, Body::Fragment { batch: id(name), index: u64::from(index % 6), data })
            }
            Step::Advance(millis) => {
                now += Duration::from_millis(millis.into());
                while let Some(key) = reassembler.next_timeout(now) {
                    let (sender, room) = (key.sender() == 1, key.room() == rooms[1]);
                    let name = Name { sender, room, batch: key.batch() == 1.into() };
                    assert!(model.open[&name].deadline <= now);
                    model.end(now, name, true);
                }
                continue;
            }
            Step::Forget(sender) => {
                reassembler.forget(sender.into());
                model.open.retain(|name, _| name.sender != sender);
                model.answered.retain(|name, _| name.sender != sender);
                continue;
            }
            Step::Shuffled { .. } => unreachable!("it was expanded"),
            Step::Shrink => {
                reassembler.shrink();
                continue;
            }
        };
        let frame = Frame::new(&rooms[usize::from(name.room)], body);
        let result = reassembler.handle_frame(now, name.sender.into(), &frame);
        assert_eq!(
            result.map(|it| it.map(<[u8]>::to_vec)).map_err(drop),
            model.handle(now, name, body)
        );
        assert_eq!(reassembler.deadline(), model.open.values().map(|it| it.deadline).min());
        assert_eq!(
            reassembler.pending_bytes(),
            model.open.values().map(Batch::held).sum::<usize>()
        );
    }
}

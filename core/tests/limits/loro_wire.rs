use drywire_core::loro::*;
use drywire_core::{End, HubMachine, Instant};

use crate::checks::*;
use crate::rig::loro::{Host, room};

fn reassembler() -> Reassembler {
    Reassembler::new(ReassemblerConfig::new())
}

/// Says whether the frame completes an update.
pub(crate) fn offer(
    reassembler: &mut Reassembler,
    now: Instant,
    body: Body<'_>,
) -> Result<bool, String> {
    let room = room(0);
    let update = reassembler.handle_frame(now, 0, &Frame::new(&room, body));
    update.map(|it| it.is_some()).map_err(|error| error.to_string())
}

pub(crate) fn header(batch: usize, count: usize, total: usize) -> Body<'static> {
    let (batch, count, total_bytes) = ((batch as u64).into(), count as u64, total as u64);
    Body::FragmentHeader { batch, count, total_bytes }
}

pub(crate) fn fragment(index: usize, size: usize) -> Body<'static> {
    Body::Fragment { batch: 0.into(), index: index as u64, data: &FILLER[..size] }
}

/// Reassembles an update. With its header last, only what has come can cross a limit.
fn reassemble(
    sizes: impl Iterator<Item = usize>,
    declared: Body<'_>,
    is_header_first: bool,
) -> Verdict {
    let (mut reassembler, mut is_complete) = (reassembler(), false);
    let (first, last) =
        (is_header_first.then_some(declared), (!is_header_first).then_some(declared));
    let fragments = sizes.enumerate().map(|(index, size)| fragment(index, size));
    for body in first.into_iter().chain(fragments).chain(last) {
        is_complete = offer(&mut reassembler, NOW, body)?;
    }
    assert!(is_complete);
    Ok(())
}

#[test]
fn frame_and_room_id() {
    trial("Loro: A frame", MIB, |[frame, room_id]| {
        check_flow(frame, "413 the frame exceeds", |size| {
            let (mut host, leave) = (Host::new(ServerConfig::new()), "%YJS\x01r\x07");
            let push = host.accept(NOW, Peer::push, 0);
            padded(leave, size - leave.len(), "")
                .try_for_each(|piece| host.send(NOW, push, piece))?;
            host.server.handle_end(NOW, push, End::Input);
            host.answer(push)
        });
        check_size(room_id, "room id exceeds", |size| {
            let length = [size as u8 | 0x80, (size >> 7) as u8];
            verdict(Frame::decode(&[b"%YJS", &length[..], &FILLER[..size], b"\x07"].concat()))
        });
    });
}

#[test]
fn update_bytes_and_fragments() {
    trial("Loro: A reassembled update", 200 * MIB, |[bytes, fragments]| {
        const PIECE: usize = 32 << 10;
        for is_header_first in [true, false] {
            check_flow(bytes, "max_update_bytes", |total| {
                reassemble(shares(total, PIECE), header(0, total / PIECE, total), is_header_first)
            });
            check_flow(fragments, "max_fragments", |count| {
                reassemble(shares(count, 1), header(0, count, count), is_header_first)
            });
        }
    });
}

#[test]
fn unfinished_batches() {
    trial("Loro: One sender's unfinished", MIB, |[batches, bytes]| {
        let begin = |sizes: &mut dyn Iterator<Item = usize>| {
            let mut reassembler = reassembler();
            let mut headers = sizes.enumerate().map(|(batch, size)| header(batch, 2, size));
            headers.try_for_each(|header| offer(&mut reassembler, NOW, header).map(drop))
        };
        check_flow(batches, "max_batches", |count| begin(&mut shares(count, 1)));
        check_flow(bytes, "max_pending_bytes", |total| begin(&mut shares(total, bytes / 5)));

        // A sender that goes on regardless.
        let mut reassembler = reassembler();
        let taken =
            (0..10_000).filter(|it| offer(&mut reassembler, NOW, header(*it, 2, 2)).is_ok());
        assert_eq!(taken.count(), batches);
    });
}

#[test]
fn batch_times() {
    trial("Loro: A batch without", MIB, |[silence, whole]| {
        // The same fragment again is no progress.
        for (time, step) in [(silence, 0), (whole, 1)] {
            let (mut reassembler, mut index) = (reassembler(), 0);
            check_timer(0, time, "timed out", |now| {
                offer(&mut reassembler, now, fragment(index, 1))?;
                index += step;
                reassembler.next_timeout(now).map_or(Ok(()), |_| Err("timed out".into()))
            });
        }
    });
}

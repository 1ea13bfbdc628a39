//! Tells a transfer that gets further from one that only repeats itself.

use std::time::Instant;

use drywire_core::loro::Direction;

pub(super) struct Headway {
    upload: Transfer,
    download: Transfer,
    /// The upload has not got further since it was interrupted, which others' edits must not hide.
    pub(super) upload_is_stuck: bool,
    /// When a transfer last got further than ever.
    pub(super) moved: Instant,
}

#[derive(Default)]
struct Transfer {
    /// The operations that the receiver had at the latest join.
    operations: u64,
    /// The bytes of whole batches since then.
    bytes: usize,
    furthest: (u64, usize),
}

impl Headway {
    pub(super) fn new(now: Instant) -> Self {
        let (upload, download) = Default::default();
        Self { upload, download, upload_is_stuck: false, moved: now }
    }

    /// A join starts the transfer afresh, from the `operations` that its receiver has.
    pub(super) fn restart(&mut self, now: Instant, direction: Direction, operations: u64) {
        let transfer = self.transfer(direction);
        (transfer.operations, transfer.bytes) = (operations, 0);
        self.reach(now, direction, 0);
    }

    pub(super) fn finish_batch(&mut self, now: Instant, direction: Direction, bytes: usize) {
        self.transfer(direction).bytes += bytes;
        self.reach(now, direction, 0);
    }

    /// The batch under way has come as far as `bytes`.
    pub(super) fn reach(&mut self, now: Instant, direction: Direction, bytes: usize) {
        let transfer = self.transfer(direction);
        let mark = (transfer.operations, transfer.bytes + bytes);
        if mark > transfer.furthest {
            transfer.furthest = mark;
            self.upload_is_stuck &= direction == Direction::Download;
            if !self.upload_is_stuck {
                self.moved = now;
            }
        }
    }

    fn transfer(&mut self, direction: Direction) -> &mut Transfer {
        match direction {
            Direction::Upload => &mut self.upload,
            Direction::Download => &mut self.download,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::Direction::{Download, Upload};
    use super::*;

    #[test]
    fn only_getting_further_than_ever_counts() {
        let start = Instant::now();
        let at = |seconds| start + Duration::from_secs(seconds);
        let mut headway = Headway::new(start);
        headway.reach(at(1), Upload, 200);
        headway.upload_is_stuck = true;
        headway.restart(at(2), Upload, 0);
        headway.reach(at(3), Upload, 200);
        headway.finish_batch(at(4), Download, 50);
        assert_eq!(headway.moved, at(1));

        headway.finish_batch(at(5), Upload, 300);
        headway.reach(at(6), Upload, 1);
        assert_eq!(headway.moved, at(6), "the next batch");
        headway.restart(at(7), Upload, 10);
        headway.reach(at(8), Upload, 1);
        assert_eq!(headway.moved, at(8), "the server has kept a part");

        headway.restart(at(9), Download, 0);
        headway.finish_batch(at(10), Download, 50);
        assert_eq!(headway.moved, at(8), "the same backfill again");
    }
}

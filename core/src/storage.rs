//! Where a machine keeps what it must remember: in an array, a borrowed slice or the heap.

use core::fmt;
use core::ops::{Deref, DerefMut};

use crate::Fault;

/// A vector that may refuse to grow. Machines are generic over it, so one implementation serves
/// [`Fixed`], [`Borrowed`] and [`Heap`] storage.
///
/// A refused call changes nothing. The trait is sealed.
pub trait Storage<T = u8>: DerefMut<Target = [T]> + sealed::Sealed {
    /// The most items that it can ever hold: `usize::MAX` for the heap.
    fn max_len(&self) -> usize;

    /// Appends one item.
    fn try_push(&mut self, item: T) -> Result<(), Full>;

    /// Appends all of `items`, or none.
    fn try_extend(&mut self, items: &[T]) -> Result<(), Full>
    where
        T: Copy;

    /// Keeps the first `len` items.
    fn truncate(&mut self, len: usize);

    /// Gives spare capacity back to the allocator, if there is one.
    fn shrink(&mut self) {}

    /// Checks that `count` more items fit.
    #[inline]
    fn check_room(&self, count: usize) -> Result<(), Full> {
        let capacity = self.max_len();
        if count <= capacity - self.len() { Ok(()) } else { Err(Full { capacity }) }
    }
}

mod sealed {
    pub trait Sealed {}
}

/// A fixed buffer has no room for what was asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Full {
    capacity: usize,
}

impl Full {
    /// How many items the buffer holds in all.
    pub const fn capacity(&self) -> usize {
        self.capacity
    }

    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        Fault::Limit
    }
}

impl fmt::Display for Full {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the fixed buffer is full (capacity {})", self.capacity)
    }
}

impl core::error::Error for Full {}

/// Growable storage: a `Vec`.
#[cfg(feature = "alloc")]
pub type Heap<T = u8> = alloc::vec::Vec<T>;

/// Growable storage, which needs the `alloc` feature.
#[cfg(not(feature = "alloc"))]
#[derive(Debug)]
pub struct Heap<T = u8>(core::marker::PhantomData<T>);

#[cfg(feature = "alloc")]
impl<T> sealed::Sealed for Heap<T> {}

#[cfg(feature = "alloc")]
impl<T> Storage<T> for Heap<T> {
    #[inline]
    fn max_len(&self) -> usize {
        usize::MAX
    }

    #[inline]
    fn try_push(&mut self, item: T) -> Result<(), Full> {
        self.push(item);
        Ok(())
    }

    #[inline]
    fn try_extend(&mut self, items: &[T]) -> Result<(), Full>
    where
        T: Copy,
    {
        self.extend_from_slice(items);
        Ok(())
    }

    #[inline]
    fn truncate(&mut self, len: usize) {
        Self::truncate(self, len);
    }

    fn shrink(&mut self) {
        self.shrink_to_fit();
    }
}

/// Storage for at most `N` items, inside the value itself.
///
/// ```
/// use drywire_core::{Fixed, Storage};
///
/// let mut buffer = Fixed::<4>::new();
/// buffer.try_extend(b"abc")?;
/// assert!(buffer.try_extend(b"de").is_err());
/// assert_eq!(&buffer[..], b"abc");
/// # Ok::<(), drywire_core::Full>(())
/// ```
#[derive(Clone)]
pub struct Fixed<const N: usize, T = u8>(heapless::Vec<T, N>);

impl<const N: usize, T> Fixed<N, T> {
    /// Empty storage.
    pub const fn new() -> Self {
        Self(heapless::Vec::new())
    }
}

impl<const N: usize, T> Default for Fixed<N, T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<const N: usize, T> sealed::Sealed for Fixed<N, T> {}

impl<const N: usize, T> Storage<T> for Fixed<N, T> {
    fn max_len(&self) -> usize {
        N
    }

    fn try_push(&mut self, item: T) -> Result<(), Full> {
        self.0.push(item).map_err(|_| Full { capacity: N })
    }

    fn try_extend(&mut self, items: &[T]) -> Result<(), Full>
    where
        T: Copy,
    {
        let extended = self.0.extend_from_slice(items);
        extended.map_err(|_| Full { capacity: N })
    }

    fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }
}

impl<const N: usize, T> Deref for Fixed<N, T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<const N: usize, T> DerefMut for Fixed<N, T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

// Buffers hold what peers sent, secrets included, so `Debug` shows only their size.
impl<const N: usize, T> fmt::Debug for Fixed<N, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Fixed({} of {N})", self.len())
    }
}

/// Storage in a slice that the caller lends, such as a `static` in a chosen memory region.
pub struct Borrowed<'s, T = u8> {
    slice: &'s mut [T],
    len: usize,
}

impl<'s, T> Borrowed<'s, T> {
    /// Empty storage, with the slice's length as its capacity.
    pub const fn new(slice: &'s mut [T]) -> Self {
        Self { slice, len: 0 }
    }
}

impl<T> sealed::Sealed for Borrowed<'_, T> {}

impl<T> Storage<T> for Borrowed<'_, T> {
    fn max_len(&self) -> usize {
        self.slice.len()
    }

    fn try_push(&mut self, item: T) -> Result<(), Full> {
        self.check_room(1)?;
        self.slice[self.len] = item;
        self.len += 1;
        Ok(())
    }

    fn try_extend(&mut self, items: &[T]) -> Result<(), Full>
    where
        T: Copy,
    {
        self.check_room(items.len())?;
        self.slice[self.len..][..items.len()].copy_from_slice(items);
        self.len += items.len();
        Ok(())
    }

    fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }
}

impl<T> Deref for Borrowed<'_, T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.slice[..self.len]
    }
}

impl<T> DerefMut for Borrowed<'_, T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.slice[..self.len]
    }
}

impl<T> fmt::Debug for Borrowed<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Borrowed({} of {})", self.len, self.slice.len())
    }
}

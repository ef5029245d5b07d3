//! Ids that are types of their own, so that one kind cannot be passed for another.

/// Declares the type of the positions in one kind of list.
macro_rules! id_type {
    ($(#[$documentation:meta])* $name:ident) => {
        $(#[$documentation])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        #[allow(dead_code, reason = "not every kind of id is counted through")]
        impl $name {
            /// No list is this long.
            pub const NONE: Self = Self(u32::MAX);

            /// Whatever makes the list keeps it below four billion entries, or runs out of memory first.
            #[inline]
            pub const fn new(index: usize) -> Self {
                Self(index as u32)
            }

            #[inline]
            pub const fn index(self) -> usize {
                self.0 as usize
            }

            /// The ids of a list of this length.
            pub fn below(length: usize) -> impl DoubleEndedIterator<Item = Self> + Clone {
                (0..length).map(Self::new)
            }
        }
    };
}

pub(crate) use id_type;

//! The numbers of a tree's vertices and sites.

macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl $name {
            /// `index` is into a tree's list, whose length is limited to far less than a `u32` holds.
            #[inline]
            pub fn from_index(index: usize) -> Self {
                Self(index as u32)
            }

            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }

            /// Each of `items` with the id of its place among them.
            pub fn enumerate<T>(items: impl IntoIterator<Item = T>) -> impl Iterator<Item = (Self, T)> {
                (0..).map(Self).zip(items)
            }
        }
    };
}

index_type! {
    /// An index into [`Tree::vertices`](crate::Tree::vertices).
    VertexId
}

index_type! {
    /// An index into [`Tree::sites`](crate::Tree::sites).
    SiteId
}

//! A list that can grow while it is shared, for what a table makes when a query first asks for it.

use std::sync::OnceLock;

#[derive(Clone)]
pub(super) struct SharedList<T>(OnceLock<Box<(T, SharedList<T>)>>);

impl<T> Default for SharedList<T> {
    fn default() -> Self {
        SharedList(OnceLock::new())
    }
}

impl<T> SharedList<T> {
    pub fn is_empty(&self) -> bool {
        self.0.get().is_none()
    }

    /// `make` must give an item that `is_wanted`.
    #[inline]
    pub fn find_or_add(&self, is_wanted: impl Fn(&T) -> bool, make: impl Fn() -> T) -> &T {
        let mut list = self;
        loop {
            let (item, rest) = &**list.0.get_or_init(|| Box::new((make(), SharedList::default())));
            if is_wanted(item) {
                return item;
            }
            list = rest;
        }
    }

    #[inline]
    pub fn for_each(&mut self, mut visit: impl FnMut(&mut T)) {
        let mut list = self;
        while let Some(link) = list.0.get_mut() {
            visit(&mut link.0);
            list = &mut link.1;
        }
    }
}

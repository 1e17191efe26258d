//! Groups items by a small integer key, in linear time.

pub struct Grouping {
    /// The items' indices by key, and within a key in their own order.
    pub order: Vec<u32>,
    starts: Vec<u32>,
}

impl Grouping {
    /// `keys` yields each item's index and key.
    pub fn new(n_keys: usize, keys: impl Iterator<Item = (usize, u32)> + Clone) -> Self {
        let mut starts = vec![0; n_keys + 2];
        keys.clone().for_each(|(_, key)| starts[key as usize + 2] += 1);
        for key in 2..n_keys + 2 {
            starts[key] += starts[key - 1];
        }
        let mut order = vec![0; starts[n_keys + 1] as usize];
        for (index, key) in keys {
            let slot = &mut starts[key as usize + 1];
            order[*slot as usize] = index as u32;
            *slot += 1;
        }
        starts.pop();
        Self { order, starts }
    }

    pub fn members(&self, key: usize) -> &[u32] {
        &self.order[self.starts[key] as usize..self.starts[key + 1] as usize]
    }

    /// Each key that has items, with its items.
    pub fn groups(&self) -> impl Iterator<Item = (usize, &[u32])> {
        (0..self.starts.len() - 1)
            .map(|key| (key, self.members(key)))
            .filter(|(_, members)| !members.is_empty())
    }
}

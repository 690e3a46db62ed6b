//! A simulated flash device. The paper's ghost ownership is ownership here.
//!
//! A [`PhysicalBlock`] cannot be cloned or made up, so whoever can name one owns it. Likewise
//! [`HeaderTable`] for all headers. Writing a header takes both.

/// What a block stores.
pub type Content = u64;

/// The content of a block that has not been written.
pub const EMPTY: Content = 0;

/// The ownership of one erase block.
#[derive(Debug)]
pub struct PhysicalBlock {
    number: usize,
    content: Option<Content>,
    erases: u64,
}

/// The ownership of all headers, and of the blocks that they say are unmapped.
#[derive(Debug)]
pub struct HeaderTable {
    headers: Vec<Header>,
    unmapped: Vec<PhysicalBlock>,
    writes: u64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Header {
    logical: Option<usize>,
    /// The block's erase count when the header was last written.
    erases: u64,
    erases_when_mapped: u64,
    /// The table's `writes` at that time.
    written_at: u64,
}

impl PhysicalBlock {
    /// Its position on the device.
    pub fn number(&self) -> usize {
        self.number
    }

    /// How often it has been erased.
    pub fn erases(&self) -> u64 {
        self.erases
    }

    /// Its content.
    pub fn read(&self) -> Content {
        self.content.unwrap_or(EMPTY)
    }

    /// Replaces its content. Flash cannot be overwritten, so that costs an erase.
    pub fn write(&mut self, content: Content) {
        self.erase();
        self.content = Some(content);
    }

    fn erase(&mut self) {
        self.erases += u64::from(self.content.take().is_some());
    }
}

impl HeaderTable {
    /// A new device of so many blocks.
    pub fn new(blocks: usize) -> Self {
        let unmapped = (0..blocks).map(|number| PhysicalBlock {
            number,
            content: None,
            erases: 0,
        });
        Self {
            headers: vec![Header::default(); blocks],
            unmapped: unmapped.collect(),
            writes: 0,
        }
    }

    /// The logical block that each header names, by physical block.
    pub fn logical(&self) -> impl Iterator<Item = Option<usize>> {
        self.headers.iter().map(|header| header.logical)
    }

    /// The blocks that no header maps.
    pub fn unmapped(&self) -> &[PhysicalBlock] {
        &self.unmapped
    }

    /// Maps the least worn free block to `logical`, and hands it over.
    pub fn map_fresh(&mut self, logical: usize) -> Option<PhysicalBlock> {
        let (index, _) = self
            .unmapped
            .iter()
            .enumerate()
            .min_by_key(|(_, block)| block.erases)?;
        Some(self.map(index, logical))
    }

    /// Maps the most worn free block to `logical`, and hands it over.
    pub fn map_worn(&mut self, logical: usize) -> Option<PhysicalBlock> {
        let (index, _) = self
            .unmapped
            .iter()
            .enumerate()
            .max_by_key(|(_, block)| block.erases)?;
        Some(self.map(index, logical))
    }

    /// Erases a block and takes it back.
    pub fn unmap(&mut self, mut block: PhysicalBlock) {
        block.erase();
        self.headers[block.number].logical = None;
        self.unmapped.push(block);
    }

    /// Notes in its header that a block is being written.
    pub fn record_wear(&mut self, block: &mut PhysicalBlock) {
        self.writes += 1;
        let header = &mut self.headers[block.number];
        (header.erases, header.written_at) = (block.erases, self.writes);
    }

    /// A logical block that should move: one that has cost its block `threshold` erases, or an idle one
    /// whose block is that far behind a free one.
    pub fn suggest_move(&self, threshold: u64) -> Option<Move> {
        let most_worn = self.unmapped.iter().map(PhysicalBlock::erases).max()?;
        let mapped = || {
            self.headers
                .iter()
                .filter_map(|header| Some((header, header.logical?)))
        };
        if let Some((_, hot)) =
            mapped().find(|(header, _)| header.erases - header.erases_when_mapped >= threshold)
        {
            return Some(Move::ToFresh(hot));
        }
        let idle = mapped().filter(|(header, _)| self.writes - header.written_at >= threshold);
        let (header, cold) = idle.min_by_key(|(header, _)| header.erases)?;
        (most_worn >= header.erases + threshold).then_some(Move::ToWorn(cold))
    }

    fn map(&mut self, index: usize, logical: usize) -> PhysicalBlock {
        let block = self.unmapped.swap_remove(index);
        self.headers[block.number] = Header {
            logical: Some(logical),
            erases: block.erases,
            erases_when_mapped: block.erases,
            written_at: self.writes,
        };
        block
    }
}

/// A logical block that wear leveling should move.
#[derive(Clone, Copy, Debug)]
pub enum Move {
    /// It is seldom written, so it can rest a worn block.
    ToWorn(usize),
    /// It is wearing its block out.
    ToFresh(usize),
}

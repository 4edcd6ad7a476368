//! The fields of a request, and how to find them among headings or JSON keys.

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut};

use cachetree_scenario::{Invalid, Located};

use super::reading::excerpt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Field {
    Time,
    /// Beside a time of day.
    Date,
    Url,
    /// A request line, such as `GET / HTTP/1.1`.
    Request,
    Query,
    Host,
    Method,
    Status,
    Size,
    Client,
    Node,
    Location,
    Cacheable,
}

impl Field {
    pub(super) fn may_be_empty(self) -> bool {
        matches!(self, Self::Query | Self::Client | Self::Node | Self::Location | Self::Cacheable)
    }
}

/// Each field's name and its usual headings, the best first, in lower case and without punctuation.
const FIELDS: [(Field, &str, &str); 13] = [
    (
        Field::Time,
        "time",
        "edgestarttimestamp timeiso8601 timelocal msec timestamp time ts datetime times timesec timeseconds timestamps \
         unixtime epoch clocktime realtime eventtime starttime startutc timeutc timestamputc edgeendtimestamp \
         timestampms timestampus timestampns timems timeus timens t",
    ),
    (Field::Date, "date", "date day"),
    (
        Field::Url,
        "url",
        "clientrequesturi requesturi requesturl httprequestrequesturl csuristem csuri url uri clientrequestpath \
         requestpath path objid objectid object obj key cachekey document documentid doc contentid resource file \
         filename item id",
    ),
    (Field::Request, "request", "request requestline"),
    (Field::Query, "query", "csuriquery querystring query args"),
    (
        Field::Host,
        "host",
        "clientrequesthost requesthost cshost xhostheader httphost vhost virtualhost host domain servername",
    ),
    (
        Field::Method,
        "method",
        "clientrequestmethod requestmethod httprequestrequestmethod csmethod httpmethod method verb op operation",
    ),
    (
        Field::Status,
        "status",
        "edgeresponsestatus scstatus httprequeststatus statuscode httpstatus responsestatus responsecode \
         downstreamstatus status response",
    ),
    (
        Field::Size,
        "size",
        "edgeresponsebodybytes edgeresponsebytes bodybytessent scbytes size sizebytes sizeb objsize objectsize bytes \
         bytessent responsesize httprequestresponsesize responsebytes downstreamcontentsize contentlength filesize \
         length len",
    ),
    (
        Field::Client,
        "client",
        "client clientip clientid requestclientip requestremoteip requestremoteaddr httprequestremoteip cip \
         remoteaddr remoteip remotehost clienthost clientaddr ip ipaddress xforwardedfor httpxforwardedfor",
    ),
    (Field::Node, "node", "node"),
    (Field::Location, "location", "xedgelocation edgecolocode edgelocation location pop colo datacenter edgecoloid"),
    (Field::Cacheable, "cacheable", "cacheable"),
];

/// The text of each field that a line has.
#[derive(Default)]
pub(super) struct Row<'a>([Option<&'a [u8]>; FIELDS.len()]);

impl Row<'_> {
    /// The field that runs to the very end of `line`, so that a cut there could have changed it.
    pub(super) fn field_at_end_of(&self, line: &[u8]) -> Option<Field> {
        let ends_line = |text: &[u8]| text.as_ptr_range().end == line.as_ptr_range().end;
        FIELDS.iter().map(|&(field, ..)| field).find(|&field| self[field].is_some_and(ends_line))
    }
}

impl<'a> Index<Field> for Row<'a> {
    type Output = Option<&'a [u8]>;

    fn index(&self, field: Field) -> &Self::Output {
        &self.0[field as usize]
    }
}

impl IndexMut<Field> for Row<'_> {
    fn index_mut(&mut self, field: Field) -> &mut Self::Output {
        &mut self.0[field as usize]
    }
}

/// The user's word on where fields are.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Mapping(Vec<(Field, Column)>);

#[derive(Clone, PartialEq)]
enum Column {
    Absent,
    /// From 0.
    Number(usize),
    Named(String),
}

/// The column of each field that a file has.
#[derive(Clone, Default)]
pub(super) struct Layout {
    pub(super) columns: Vec<(Field, usize)>,
    /// As in [`Options`](super::options::Options), where the time's heading tells it.
    pub(super) time_unit: Option<u32>,
    pub(super) doubt: Option<&'static str>,
}

impl Layout {
    pub(super) fn column(&self, field: Field) -> Option<usize> {
        self.columns.iter().find(|&&(known, _)| known == field).map(|&(_, column)| column)
    }
}

fn simplify(heading: &[u8]) -> String {
    String::from_utf8_lossy(heading).to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect()
}

impl Mapping {
    pub(super) fn check(given: &BTreeMap<String, Located<String>>) -> Result<Self, Invalid> {
        let check = |(name, column): (&String, &Located<String>)| {
            let known = FIELDS.iter().find(|(field, known, _)| known == name || (*field == Field::Url && name == "id"));
            let unknown = || Invalid::unknown("field", name, FIELDS.map(|(_, name, _)| name)).at(column.spot);
            let column = match column.parse::<usize>() {
                Ok(0) => return Err(Invalid::new("columns are numbered from 1").at(column.spot)),
                Ok(number) => Column::Number(number - 1),
                Err(_) if column.value == "none" => Column::Absent,
                Err(_) => Column::Named(column.value.clone()),
            };
            Ok((known.ok_or_else(unknown)?.0, column))
        };
        given.iter().map(check).collect::<Result<_, _>>().map(Self)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn has_numbers(&self) -> bool {
        self.0.iter().any(|(_, column)| matches!(column, Column::Number(_)))
    }

    /// Refuses a column whose number lies beyond lines of `width` cells.
    pub(super) fn check_width(&self, width: usize) -> Result<(), Invalid> {
        for (field, column) in &self.0 {
            if let Column::Number(index) = *column
                && index >= width
            {
                let (name, number) = (FIELDS[*field as usize].1, index + 1);
                return Err(Invalid::new(format!("there is no column {number} for the {name}: the file has {width}"))
                    .hint(how_to_map(name)));
            }
        }
        Ok(())
    }

    /// Whether the user says that the file lacks `field`.
    pub(super) fn omits(&self, field: Field) -> bool {
        self.0.contains(&(field, Column::Absent))
    }

    fn gives(&self, field: Field) -> bool {
        self.0.iter().any(|&(given, _)| given == field)
    }

    /// How many of `headings` name a field.
    pub(super) fn recognised(&self, headings: &[&[u8]]) -> usize {
        let is_known = |heading: &String| {
            let is_given = |(_, column): &(_, Column)| matches!(column, Column::Named(name) if simplify(name.as_bytes()) == *heading);
            self.0.iter().any(is_given) || FIELDS.iter().any(|(.., usual)| usual.split(' ').any(|it| it == heading))
        };
        headings.iter().map(|heading| simplify(heading)).filter(is_known).count()
    }

    /// Finds the fields among `headings`, which are empty for a file without any.
    pub(super) fn resolve(&self, headings: &[&[u8]]) -> Result<Layout, Invalid> {
        let simple: Vec<String> = headings.iter().map(|heading| simplify(heading)).collect();
        let among = || if headings.is_empty() { "the file has no headings".to_owned() } else { listed(headings) };
        let mut layout = Layout::default();
        for (field, column) in &self.0 {
            let column = match column {
                Column::Absent => continue,
                Column::Number(number) => *number,
                Column::Named(name) => (headings.iter().position(|heading| *heading == name.as_bytes()))
                    .or_else(|| simple.iter().position(|heading| *heading == simplify(name.as_bytes())))
                    .ok_or_else(|| Invalid::new(format!("there is no column `{name}`: {}", among())))?,
            };
            layout.columns.push((*field, column));
        }
        for (field, _, usual) in FIELDS {
            if self.gives(field) || (field == Field::Url && layout.column(Field::Request).is_some()) {
                continue;
            }
            let is_free = |column: &usize| layout.columns.iter().all(|(_, taken)| taken != column);
            let named = |name| simple.iter().position(|heading| heading == name).filter(is_free);
            let Some(column) = usual.split(' ').find_map(named) else { continue };
            if simple.iter().filter(|heading| **heading == simple[column]).count() > 1
                && headings.iter().filter(|heading| heading.eq_ignore_ascii_case(headings[column])).count() > 1
            {
                return Err(Invalid::new(format!("two columns are called {}", excerpt(headings[column])))
                    .hint(how_to_map(FIELDS[field as usize].1)));
            }
            layout.columns.push((field, column));
        }
        self.settle(&mut layout, &simple);
        let has = |field| layout.column(field).is_some();
        let needs = [
            ("time", has(Field::Time) || self.omits(Field::Time), "; `none` makes it a request a second"),
            ("url", has(Field::Url) || has(Field::Request), ""),
            ("size", has(Field::Size) || self.omits(Field::Size), "; `none` makes every size one byte"),
        ];
        match needs.into_iter().find(|(_, is_met, _)| !is_met) {
            Some((name, _, or)) => {
                Err(Invalid::new(format!("no column gives the {name}: {}", among())).hint(how_to_map(name) + or))
            }
            None => Ok(layout),
        }
    }

    /// Decides between columns that overlap in meaning.
    fn settle(&self, layout: &mut Layout, simple: &[String]) {
        let heading = |layout: &Layout, field| Some(simple.get(layout.column(field)?)?.as_str());
        // Beside a request line, `id` is the number of the row.
        if layout.column(Field::Request).is_some()
            && !self.gives(Field::Url)
            && heading(layout, Field::Url) == Some("id")
        {
            layout.columns.retain(|&(field, _)| field != Field::Url);
        }
        if layout.column(Field::Time).is_none() && !self.gives(Field::Time) {
            layout.columns.iter_mut().filter(|(field, _)| *field == Field::Date).for_each(|date| date.0 = Field::Time);
        }
        let unit = heading(layout, Field::Time).and_then(|it| it.strip_prefix("timestamp").or(it.strip_prefix("time")));
        layout.time_unit = [("ms", 6), ("us", 3), ("ns", 0)].iter().find(|it| Some(it.0) == unit).map(|it| it.1);
        if heading(layout, Field::Host) == Some("host")
            && !self.gives(Field::Host)
            && layout.column(Field::Client).is_none()
        {
            layout.doubt = Some(
                "`host` is taken for the server, and so for part of each document's name; \
                 if it is the client, give `columns: { client: host }` or `--column client=host`",
            );
        }
    }
}

fn listed(headings: &[&[u8]]) -> String {
    const MOST: usize = 40;
    let shown: Vec<String> = headings.iter().take(MOST).map(|heading| excerpt(heading)).collect();
    format!("the file has {}{}", shown.join(", "), if headings.len() > MOST { " and more" } else { "" })
}

fn how_to_map(field: &str) -> String {
    format!("give its name or number with `columns: {{ {field}: COLUMN }}` or `--column {field}=COLUMN`")
}

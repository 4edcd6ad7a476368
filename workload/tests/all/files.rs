//! Folders, archives and Parquet give the requests of the logs in them.

use std::io::{Cursor, Write};
use std::sync::Arc;

use cachetree_workload::Stats;
use parquet::basic::Compression;
use parquet::data_type::{ByteArrayType, Int32Type, Int64Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::formats::{COMBINED, CSV, clean};
use crate::support::{Folder, all, as_parquet, assert_has, convert, gzip, open, read, refusal};

fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).expect("a member");
        archive.write_all(bytes).expect("its bytes");
    }
    archive.finish().expect("an archive").into_inner()
}

fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_ustar();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, *bytes).expect("a member");
    }
    archive.into_inner().expect("an archive")
}

/// The clean requests, in a group of rows each, with a list and a null among their columns.
fn parquet(compression: Compression) -> Vec<u8> {
    let schema = "message log { required int64 time (TIMESTAMP(NANOS, true)); required group request { required binary uri \
                  (STRING); } repeated int32 ports; optional int32 bytes; }";
    let schema = Arc::new(parse_message_type(schema).expect("a schema"));
    let properties = Arc::new(WriterProperties::builder().set_compression(compression).build());
    let write = || {
        let mut file = SerializedFileWriter::new(Vec::new(), schema, properties)?;
        for (second, url, size) in [(0, "/a?x=1", &[100][..]), (2, "/b", &[]), (4, "/a?x=1", &[100])] {
            let (mut group, mut index) = (file.next_row_group()?, 0);
            while let Some(mut column) = group.next_column()? {
                match index {
                    0 => {
                        column.typed::<Int64Type>().write_batch(&[(1_775_210_400 + second) * 1_000_000_000], None, None)
                    }
                    1 => column.typed::<ByteArrayType>().write_batch(&[url.into()], None, None),
                    2 => column.typed::<Int32Type>().write_batch(&[80, 443], Some(&[1, 1]), Some(&[0, 1])),
                    _ => column.typed::<Int32Type>().write_batch(size, Some(&[size.len() as i16]), None),
                }?;
                column.close()?;
                index += 1;
            }
            group.close()?;
        }
        file.into_inner()
    };
    write().expect("a Parquet file")
}

/// Each with its kind.
pub(crate) fn packed() -> Vec<(&'static str, Vec<u8>)> {
    let (first, rest) = COMBINED.as_bytes().split_at(COMBINED.find('\n').expect("a line") + 1);
    let members = [("logs/access.log", rest), ("logs/access.log.1.gz", &gzip(first)), ("__MACOSX/._logs", b"\0\x05")];
    vec![
        ("gzip", gzip(&gzip(CSV.as_bytes()))),
        ("zip", zip(&members)),
        ("tar", tar(&members)),
        ("tar", gzip(&tar(&[("inner.zip", &zip(&members))]))),
        ("parquet", parquet(Compression::UNCOMPRESSED)),
        ("parquet", parquet(Compression::SNAPPY)),
        ("converted", as_parquet(&convert(&Folder::with(&[("log", CSV.as_bytes())]).keys("log")))),
        ("zip", zip(&[("part.parquet", &parquet(Compression::ZSTD(Default::default())))])),
    ]
}

#[test]
fn packing_changes_no_request() {
    for (number, (_, bytes)) in packed().into_iter().enumerate() {
        let (requests, reading) = read(bytes, "");
        assert_eq!((requests, reading.warnings), (clean(""), vec![]), "{number}");
    }
    assert_eq!(read(parquet(Compression::SNAPPY), "format: parquet").1.format, "parquet");
}

#[test]
fn a_folder_gives_the_logs_below_it_and_names_what_else_it_holds() {
    let folder = Folder::with(&[
        ("logs/paris/1.log", b"0 a 1\n"),
        ("logs/oslo/old/1.log.gz", &gzip(b"1 b 1\n")),
        ("logs/README", b"The logs of April.\n"),
        ("logs/.DS_Store", b"\0\0\0\x01"),
    ]);
    let nodes = "topology: { nodes: [{ name: oslo }, { name: paris }] }";
    let workload = folder.prepare(&format!("{nodes}\nworkload: {{ trace: logs, split_by: file }}")).unwrap();
    assert_eq!(all(&workload).iter().map(|it| it.site.0).collect::<Vec<_>>(), [1, 0]);
    let [warning] = &workload.reading().unwrap().warnings[..] else { panic!("not one warning") };
    assert_has(warning, "README is passed over, since its format is not recognised");
    assert_has(&refusal(open(zip(&[("notes", b"Dear diary\n")]), "")), "log/notes: its format is not recognised");
}

#[test]
fn many_files_give_the_requests_of_one_that_joins_them() {
    let log = |file: u64| {
        let line = |n: u64| format!("{}.5,/{},{}\n", (file * 7 + n / 3) % 500, n * file % 997, 100 + n % 2);
        format!("time,url,size\n{}", (0..file * 37 % 900 + 1).map(line).collect::<String>())
    };
    let files: Vec<_> = (1..60).map(|file| (format!("logs/{file:02}.gz"), gzip(log(file).as_bytes()))).collect();
    let folder = Folder::with(&files.iter().map(|(name, bytes)| (&name[..], &bytes[..])).collect::<Vec<_>>());
    let apart = folder.prepare("workload: { trace: logs }").unwrap();
    let joined = open(files.iter().flat_map(|(_, bytes)| bytes.clone()).collect::<Vec<_>>(), "").unwrap();
    assert_eq!((all(&apart), apart.reading()), (all(&joined), joined.reading()));
}

#[test]
fn a_tar_that_is_cut_between_two_logs_gets_a_warning() {
    let whole = tar(&[("1.log", b"0 a 1\n"), ("2.log", b"1 b 1\n")]);
    assert_eq!(read(&whole, "").1.warnings, [""; 0]);
    assert_has(&read(&whole[..1024], "").1.warnings[0], "log ends early, so logs may be missing");
}

#[test]
fn archives_are_refused_at_their_limits() {
    let nested = |layers| (0..layers).fold(CSV.as_bytes().to_vec(), |bytes, _| zip(&[("inner", &bytes)]));
    assert_eq!(read(nested(6), "").0, clean(""));
    assert_has(&refusal(open(nested(7), "")), "deeper than the limit of 6 layers");
    assert_has(&refusal(open(zip(&[("[Content_Types].xml", b"<a/>")]), "")), "a workbook");
    assert_has(&refusal(open(&parquet(Compression::SNAPPY)[..300], "")), "a Parquet file that cannot be decoded");
    // No one member is over the limit.
    let lines = format!("0 {} 1\n", "u".repeat(1019)).repeat(1024);
    let member = zstd::encode_all(lines.as_bytes(), 1).unwrap();
    let names: Vec<_> = (0..100).map(|number| number.to_string()).collect();
    let members: Vec<_> = names.iter().map(|name| (name.as_str(), &member[..])).collect();
    assert_has(&refusal(open(zip(&members), "")), "beyond the limit of 500 times its size");
}

#[test]
fn a_log_that_is_named_twice_is_replayed_once() {
    let folder = Folder::with(&[("a.log", COMBINED.as_bytes()), ("a.log.gz", &gzip(COMBINED.as_bytes()))]);
    let workload = folder.prepare("workload: { trace: 'a.log*' }").unwrap();
    assert_eq!(all(&workload).len(), 3);
    assert_has(&workload.reading().unwrap().warnings[0], "a.log.gz has the same lines as");
    let long = |lines| (0..lines).map(|n| format!("{n} {n} 1\n")).collect::<String>();
    let folder = Folder::with(&[("early", long(3000).as_bytes()), ("late", long(4000).as_bytes())]);
    assert_has(&refusal(folder.prepare("workload: { trace: [early, late] }")), "starts with the same lines as");
}

#[test]
fn files_that_look_alike_share_what_the_first_has_shown() {
    let day = |date: &str| format!("time,url,size\n{date} 10:00:00,/a,1\n");
    let (short, long) = (day("01/04/2026"), day("01/04/2026") + &"01/04/2026 10:00:00,/b,1\n".repeat(9));
    let days = [day("31/03/2026"), "time,url,size\n".to_owned(), short, long];
    let folder = Folder::with(&[0, 1, 2, 3].map(|n| (["days/0", "days/1", "days/2", "days/3"][n], days[n].as_bytes())));
    let stats = Stats::of(&folder.keys("days")).unwrap();
    assert_eq!((stats.span_s, stats.read_as[0].files, stats.read_as[0].date_order), (86_400.0, 3, Some("dmy")));
}

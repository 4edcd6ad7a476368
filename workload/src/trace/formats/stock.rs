//! Vendors' logs and published traces, as patterns.
//!
//! `$name` is a cell, `#name` is one that holds a number or `-`, and `=field` after either says what it is taken for.
//! A name that comes twice in a row is one cell. Whatever follows a pattern is ignored.

use super::haproxy;
use crate::trace::fields::Row;
use crate::trace::text::clock::TICKS;

/// Finds what a pattern cannot, from the text after the last cell and from the fields.
pub(super) type Amend = for<'a> fn(&'a [u8], &mut Row<'a>);

pub(super) struct Stock {
    /// One for each version of the format.
    pub(super) patterns: &'static [&'static str],
    /// Nanoseconds in the unit of its times, as a power of ten, where their size does not tell.
    pub(super) time_unit: Option<u32>,
    pub(super) amend: Option<Amend>,
}

const fn stock(patterns: &'static [&'static str]) -> Stock {
    Stock { patterns, time_unit: None, amend: None }
}

/// AWS Application Load Balancer.
pub(super) const ALB: Stock =
    stock(&["$type $time=time $elb $client=client $target #request_processing_time #target_processing_time \
     #response_processing_time #elb_status_code=status #target_status_code #received_bytes #sent_bytes=size \
     \"$request=request\""]);

/// AWS Classic Load Balancer.
pub(super) const ELB: Stock =
    stock(&["$time=time $elb $client=client $backend #request_processing_time #backend_processing_time \
     #response_processing_time #elb_status_code=status #backend_status_code #received_bytes #sent_bytes=size \
     \"$request=request\""]);

/// Amazon S3's server access log. The bucket keeps the keys of different buckets apart.
pub(super) const S3: Stock =
    stock(&["$bucket_owner $bucket=host [$time=time] $remote_ip=client $requester $request_id $operation $key \
     \"$request_uri=request\" #http_status=status $error_code #bytes_sent=size #object_size=object_size"]);

/// CloudFront's real-time log with all its fields, with and without `s_ip`, and its standard log without the header.
pub(super) const CLOUDFRONT: Stock = stock(&[
    "#timestamp=time\t$c_ip=client\t#time_to_first_byte\t#sc_status=status\t#sc_bytes=size\t$cs_method=method\t\
     $cs_protocol\t$cs_host=host\t$cs_uri_stem=url\t#cs_bytes\t$x_edge_location=location\t$x_edge_request_id\t\
     $x_host_header\t#time_taken\t$cs_protocol_version\t$c_ip_version\t$cs_user_agent\t$cs_referer\t$cs_cookie\t\
     $cs_uri_query=query\t$x_edge_response_result_type=cache_status\t$x_forwarded_for\t$ssl_protocol\t$ssl_cipher\t\
     $x_edge_result_type\t$fle_encrypted_fields\t$fle_status\t$sc_content_type\t#sc_content_len\t\
     #sc_range_start=range\t#sc_range_end=range_end",
    "#timestamp=time\t$c_ip=client\t$s_ip\t#time_to_first_byte\t#sc_status=status\t#sc_bytes=size\t$cs_method=method\t\
     $cs_protocol\t$cs_host=host\t$cs_uri_stem=url\t#cs_bytes\t$x_edge_location=location\t$x_edge_request_id\t\
     $x_host_header\t#time_taken\t$cs_protocol_version\t$c_ip_version\t$cs_user_agent\t$cs_referer\t$cs_cookie\t\
     $cs_uri_query=query\t$x_edge_response_result_type=cache_status\t$x_forwarded_for\t$ssl_protocol\t$ssl_cipher\t\
     $x_edge_result_type\t$fle_encrypted_fields\t$fle_status\t$sc_content_type\t#sc_content_len\t\
     #sc_range_start=range\t#sc_range_end=range_end",
    "#timestamp=time\t$c_ip=client\t#time_to_first_byte\t#sc_status=status\t#sc_bytes=size\t$cs_method=method\t\
     http$cs_protocol\t$cs_host=host\t$cs_uri_stem=url",
    "$date=date\t$time=time\t$x_edge_location=location\t#sc_bytes=size\t$c_ip=client\t$cs_method=method\t\
     $cs_host=host\t$cs_uri_stem=url\t#sc_status=status\t$cs_referer\t$cs_user_agent\t$cs_uri_query=query\t\
     $cs_cookie\t$x_edge_result_type=cache_status",
]);

/// Akamai DataStream 2 in its structured form, for streams that log these fields in this order.
pub(super) const AKAMAI: Stock = stock(&[
    "#version #cp $reqId #reqTimeSec=time #bytes=size $cliIP=client #statusCode=status HTTP$proto $reqHost=host \
     $reqMethod=method $reqPath=url #reqPort #rspContentLen $rspContentType $UA #tlsOverheadTimeMSec $tlsVersion \
     #objSize=object_size #uncompressedSize #overheadBytes #totalBytes $queryStr=query",
]);

/// bunny.net's CDN log.
pub(super) const BUNNY: Stock = stock(&[
    "$cache_status=cache_status|#status_code=status|#timestamp=time|#bytes_sent=size|#pull_zone_id|$remote_ip=client|\
     $referer|$url=url|$edge_location=location|",
]);

/// HAProxy's `option httplog` and `option httpslog`.
pub(super) const HAPROXY: Stock = Stock {
    patterns: &["$client=client [$request_date=time] $frontend $backend_and_server $timers #status_code=status \
         #bytes_read=size $request_cookie $response_cookie $termination_state $connections $queues \
         $captured_headers=host\"$request=request\""],
    time_unit: None,
    amend: Some(haproxy::amend),
};

/// Cloud Foundry's router.
pub(super) const GOROUTER: Stock =
    stock(&["$host=host - [$start_time=time] \"$request=request\" $status_code=status #bytes_received \
     #bytes_sent=size \"$referer\" \"$user_agent\" \"$remote_address\" \"$backend_address\" \
     x_forwarded_for:\"$x_forwarded_for=client\""]);

/// Envoy's default format, and Istio's of today and of earlier versions.
pub(super) const ENVOY: Stock = stock(&[
    "[$start_time=time] \"$request=request\" #response_code=status $response_flags #bytes_received #bytes_sent=size \
     #duration #upstream_service_time \"$x_forwarded_for=client\" \"$user_agent\" \"$request_id\" \"$authority=host\"",
    "[$start_time=time] \"$request=request\" #response_code=status $response_flags $response_code_details \
     $termination_details \"$transport_failure\" #bytes_received #bytes_sent=size #duration #upstream_service_time \
     \"$x_forwarded_for=client\" \"$user_agent\" \"$request_id\" \"$authority=host\"",
    "[$start_time=time] \"$request=request\" #response_code=status $response_flags \"$policy\" \"$transport_failure\" \
     #bytes_received #bytes_sent=size #duration #upstream_service_time \"$x_forwarded_for=client\" \"$user_agent\" \
     \"$request_id\" \"$authority=host\"",
    "[$start_time=time] \"$request=request\" #response_code=status $response_flags \"$transport_failure\" \
     #bytes_received #bytes_sent=size #duration #upstream_service_time \"$x_forwarded_for=client\" \"$user_agent\" \
     \"$request_id\" \"$authority=host\"",
]);

/// IBM's object store traces. The cells from the size on may be missing.
pub(super) const IBM: Stock = Stock {
    patterns: &[
        "#timestamp=time REST.$request_type=method.OBJECT $object_id=url #size=size #start=range #end=range_end",
    ],
    time_unit: Some(6),
    amend: None,
};

/// The block traces of Microsoft Research Cambridge. A document is an offset on one disk of one host.
pub(super) const MSR: Stock = Stock {
    patterns: &["#Timestamp=time,$Hostname=host,$Hostname,$Type=method,#Offset=url,#Size=size,#ResponseTime"],
    time_unit: Some(TICKS),
    amend: None,
};

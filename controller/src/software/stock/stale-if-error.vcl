
# Varnish has one grace period for both stale windows. A request gets the longer one only once its fetch has failed.
sub vcl_recv {
    if (req.restarts == 0) {
        set req.grace = {{stale_while_revalidate}}s;
    } else {
        set req.grace = {{stale_if_error}}s;
    }
}

sub vcl_miss {
    if (req.restarts > 0) {
        return (synth(503));
    }
}

sub vcl_backend_response {
    if (beresp.grace < {{stale_if_error}}s) {
        set beresp.grace = {{stale_if_error}}s;
    }
}

sub vcl_backend_error {
    return (abandon);
}

sub vcl_synth {
    if (resp.status == 503 && req.restarts == 0 && (req.method == "GET" || req.method == "HEAD")) {
        return (restart);
    }
}

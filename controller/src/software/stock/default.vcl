vcl 4.1;

import std;

backend parent {
    .host = "{{parent}}";
    # The scenario's links decide when a fetch fails.
    .first_byte_timeout = 1d;
    .between_bytes_timeout = 1d;
}

sub vcl_recv {
    if (req.method == "PURGE") {
        return (purge);
    }
}

sub vcl_backend_response {
    # Only an expired copy that is kept can be revalidated.
    set beresp.keep = {{keep}};
    # A body that cannot fit would break off.
    if (std.integer(beresp.http.Content-Length, 0) > {{capacity}} / 10 * 9) {
        set beresp.uncacheable = true;
        set beresp.storage = storage.Transient;
    }
}

"""MaxMind DB files, from MaxMind's own writer."""

import json

from tests.support.cli import run

WRITER = r"""
use JSON::PP; use MaxMind::DB::Writer::Tree;
my $networks = decode_json(<STDIN>);
my %types = (country => 'map', registered_country => 'map', autonomous_system_number => 'uint32');
# IPinfo's country is a text.
delete $types{country} if grep { exists $_->{country} && !ref $_->{country} } values %$networks;
my $tree = MaxMind::DB::Writer::Tree->new(
    ip_version => 6, record_size => 24, database_type => 'Test', languages => ['en'],
    description => {en => 'Test'}, remove_reserved_networks => 0, alias_ipv6_to_ipv4 => 0,
    map_key_type_callback => sub { $types{$_[0]} // 'utf8_string' });
$tree->insert_network($_, $networks->{$_}) for sort keys %$networks;
open my $file, '>:raw', $ARGV[0] or die $!;
$tree->write_tree($file);
"""


def write(path, networks):
    """`networks` is {SUBNET: DATA}."""
    run("perl", "-e", WRITER, path, input=json.dumps(networks))
    return path


def country(code):
    return {"country": {"iso_code": code}}


def operator(number, name):
    return {"autonomous_system_number": number, "autonomous_system_organization": name}

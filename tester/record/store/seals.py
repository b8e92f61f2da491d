"""The names by which migration 0002 calls `checksums`. A released migration is never edited."""

from tester.record.store import checksums

SEALED = checksums.FORMAT_2_TABLES
OWNERS = checksums.OWNERS
ROWS_A_BLOCK = checksums.ROWS_A_BLOCK
of_tests = checksums.of_tests
seal_of_trace = checksums.checksum_of_trace
seal_rows = checksums.write_checksums
set_seals = checksums.set_checksums
tally_rows = checksums.tally_rows

# unexcused.pl MOVED REPORT: succeeds if all that a failed run of cargo-semver-checks found is that
# items in the list MOVED are missing. Otherwise it prints the other findings.
use strict;
use warnings;

open my $list, '<', $ARGV[0] or die "$ARGV[0]: $!\n";
chomp(my @paths = <$list>);
my %moved = map { $_ => 1 } @paths;

# The tool's checks of signatures overlook `#[doc(hidden)]` on an `impl` block.
my %hidden = ('bindless_resources::Resources::plan_frame' => 1);

open my $report, '<', $ARGV[1] or die "$ARGV[1]: $!\n";
my ($lint, $in_findings, $excused, $broken) = ('', 0, 0, 0);
while (<$report>) {
    if (/^--- (failure|warning) (\w+)/) { ($lint, $in_findings) = ($1 eq 'failure' ? $2 : '', 0) }
    elsif (/^Failed in:/) { $in_findings = $lint ne '' }
    elsif ($in_findings && /\S/) {
        # A constant is reported by its bare name and its file.
        my $path = m{^\s*(\w+) in file .*/crates/(\w+)/} ? "bindless_${2}::$1" : (/\b(bindless_\w+(?:::\w+)+)/)[0] // '';
        my $is_missing = $lint =~ /^(?:struct|enum|trait|function|pub_module_level_const)_missing$/;
        if ($is_missing && $moved{$path} || $hidden{$path}) { $excused++ }
        else { $broken++; print STDERR "Broken ($lint):$_" }
    }
}
print "$excused finding(s) are about moved or hidden items.\n" if $excused;
# With no findings at all, the tool itself failed.
exit($broken || !$excused ? 1 : 0);

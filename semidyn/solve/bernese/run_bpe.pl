# Runs one PCF for one session. The stock launchers fix the campaign and exit 0 after an error.
use strict;
use warnings;
use lib $ENV{BPE};
use startBPE;

my ($pcf, $cpu_file, $campaign, $year, $session) = @ARGV;
my %job = (
    PCF_FILE     => $pcf,
    CPU_FILE     => $cpu_file,
    BPE_CAMPAIGN => $campaign,
    YEAR         => $year,
    SESSION      => $session,
    SYSOUT       => $pcf,
    STATUS       => "$pcf.RUN",
    TASKID       => "SD",
);
my $engine = startBPE->new();
@{$engine}{ keys %job } = values %job;
$engine->resetCPU();
$engine->run();
exit($engine->{ERROR_STATUS} ? 1 : 0);

# Stands in for Bernese's startBPE module: the same fields and methods, with bpe.py behind them.
package startBPE;
use strict;
use warnings;

sub new { return bless {}, shift }

sub resetCPU { $_[0]{IS_RESET} = 1 }

sub run {
    my ($self) = @_;
    die "resetCPU was not called\n" unless $self->{IS_RESET};
    my @fields = @{$self}{qw(BPE_CAMPAIGN YEAR SESSION SYSOUT STATUS)};
    $self->{ERROR_STATUS} = system($ENV{STAND_IN_PYTHON}, "$ENV{BPE}/bpe.py", @fields) ? 1 : 0;
}

1;

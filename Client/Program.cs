using System.Runtime.InteropServices;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;

WarmStart.Begin(args);
CultureInfo.DefaultThreadCurrentCulture = CultureInfo.DefaultThreadCurrentUICulture = CultureInfo.InvariantCulture;

Terminal terminal = Terminal.OfProcess();
using var interruption = new CancellationTokenSource();
using var onInterrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Interrupt);
using var onTerminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Interrupt);
int status = await CommandLine.RunAsync(args, terminal, client: null, interruption.Token);
if (status == 0)
{
    WarmStart.Save();
}

return status;

// The first signal cancels the job and tidies up; a second one ends the process.
void Interrupt(PosixSignalContext signal)
{
    if (signal.Signal == PosixSignal.SIGINT && terminal.OnInterrupt is { } instead)
    {
        signal.Cancel = true;
        instead();
        return;
    }

    signal.Cancel = !interruption.IsCancellationRequested;
    _ = interruption.CancelAsync();
}

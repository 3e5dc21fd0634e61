using System.CommandLine;
using System.Runtime.InteropServices;
using DistributedMining;
using DistributedMining.SiloHost;

CultureInfo.DefaultThreadCurrentCulture = CultureInfo.DefaultThreadCurrentUICulture = CultureInfo.InvariantCulture;

using var stopping = new CancellationTokenSource();
using var onInterrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Drain);
using var onTerminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Drain);
try
{
    ParseResult parsed = SettingSources.Parse(args);
    if (parsed.Action is not null)
    {
        return parsed.Invoke();
    }

    await Node.RunAsync(SiloSettings.Read(new SettingSources(parsed, Environment.GetEnvironmentVariable)), stopping.Token);
    return 0;
}
catch (MiningException error)
{
    await Console.Error.WriteLineAsync($"error: {OptionNames.AsFlags(error.Message)}");
    return error.Code == ErrorCodes.Usage ? 2 : 1;
}

// The first signal drains the silo; a second one ends the process.
void Drain(PosixSignalContext signal)
{
    signal.Cancel = !stopping.IsCancellationRequested;
    _ = stopping.CancelAsync();
}

using System.CommandLine;
using System.Net;
using DistributedMining.Client.Commands;
using DistributedMining.Core;
using DistributedMining.Web.Hosting;

namespace DistributedMining.Client.Serving;

/// <summary>Only methods' bodies name the server's types, so that listing the commands loads none of them.</summary>
internal sealed class ServeCommand() : DmineCommand(
    HelpSection.Running, "serve", "Serve the web console and the HTTP API on loopback, until Ctrl-C.", "dmine serve --http-port 8080")
{
    private readonly Option<int?> port = Flags.Number<int>("--http-port", "The port; 0 takes a free one. Default: 8080.");
    private readonly Option<string?> tokenFile =
        Flags.Text("--http-token-file", "FILE", "Holds a token that requests must show. Or DMINE_HTTP_TOKEN_FILE.");
    private readonly Option<string?> readTokenFile =
        Flags.Text("--http-read-token-file", "FILE", "Holds a second token, which can only query and search.");

    private readonly Option<string?> maxUpload = Flags.Text("--http-max-upload", "SIZE", "The largest upload. Default: 10GB.");
    private readonly Option<int?> rate = Flags.Number<int>("--http-rate", "Requests a second from one address. Default: 100.");
    private readonly Option<bool> untilEof =
        Flags.Switch("--until-eof", "Also stop when standard input ends, as when the program that started this one does.");

    protected override IEnumerable<Symbol> Symbols =>
        [port, tokenFile, readTokenFile, maxUpload, rate, untilEof, CommonFlags.MaxJobs, CommonFlags.MaxScratch, CommonFlags.MaxAnswer];

    public override async Task RunAsync(Invocation run)
    {
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(run.Cancellation);
        Task serving = WebServer.RunAsync(
            SettingsOf(run),
            run.ClientAsync,
            address =>
            {
                run.Terminal.Out.WriteLine($"ready: {address}");
                run.Terminal.Notice($"Open {address} in a browser, or see {address}v1/openapi.json. Ctrl-C stops the server.");
            },
            defect => run.Terminal.Notice($"A request met a defect: {defect}"),
            stop.Token);
        if (run.Get(untilEof))
        {
            await Task.WhenAny(serving, Task.Run(() => Console.OpenStandardInput().CopyTo(Stream.Null), CancellationToken.None));
            await stop.CancelAsync();
        }

        await serving;
    }

    private WebSettings SettingsOf(Invocation run)
    {
        UsageRules.Check(
            (run.Get(port) is < 0 or > IPEndPoint.MaxPort, $"--http-port takes 0 to {IPEndPoint.MaxPort}."),
            (run.Get(rate) is < 1 or > WebSettings.MaxRate, $"--http-rate takes 1 to {WebSettings.MaxRate}."));
        return new WebSettings(new IPEndPoint(IPAddress.Loopback, run.Get(port) ?? WebSettings.DefaultPort))
        {
            Token = (run.Get(tokenFile) ?? CommonFlags.Variable(tokenFile)) is { } path ? ApiToken.Read(path) : null,
            ReadToken = (run.Get(readTokenFile) ?? CommonFlags.Variable(readTokenFile)) is { } readPath
                ? ApiToken.Read(readPath, readTokenFile.Name)
                : null,
            MaxUploadBytes = run.Get(maxUpload) is { } size ? Sizes.Parse(size, maxUpload.Name) : WebSettings.DefaultUploadBytes,
            RequestsPerSecond = run.Get(rate) ?? WebSettings.DefaultRate,
        };
    }
}

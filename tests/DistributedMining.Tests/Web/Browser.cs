using System.Collections.Concurrent;
using DistributedMining.Tests.Support;
using Microsoft.Playwright;

namespace DistributedMining.Tests.Web;

public sealed class BrowserFactAttribute : FactAttribute
{
    public BrowserFactAttribute(params string[] programs) => Skip = Browser.Program is null
        ? "Needs Chromium: `apt-get install chromium`, or set DMINE_TEST_BROWSER to the program."
        : new NeedsFactAttribute(programs).Skip;
}

/// <summary>One headless Chromium for a class of tests, started at first need.</summary>
public sealed class Browser : IAsyncLifetime
{
    private IPlaywright driver;
    private IBrowser chromium;

    public static string Program { get; } = Environment.GetEnvironmentVariable("DMINE_TEST_BROWSER") is { Length: > 0 } given
        ? given
        : ChildProcess.Find("chromium") ?? ChildProcess.Find("chromium-browser") ?? ChildProcess.Find("google-chrome");

    public Task InitializeAsync() => Task.CompletedTask;

    public async Task DisposeAsync()
    {
        await (chromium?.DisposeAsync() ?? default);
        driver?.Dispose();
    }

    internal async Task<Tab> OpenAsync(Uri server, string page)
    {
        driver ??= await Playwright.CreateAsync();
        chromium ??= await driver.Chromium.LaunchAsync(new()
        {
            ExecutablePath = Program,
            Timeout = Tab.Patience,
            // No name resolves, so that not even a failing test reaches another host.
            Args = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic", "--disable-gpu",
                "--no-first-run", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
        });
        // A test cluster's authority is not the system's.
        var tab = new Tab(await (await chromium.NewContextAsync(new() { IgnoreHTTPSErrors = true })).NewPageAsync(), server);
        await tab.GoAsync(page);
        return tab;
    }
}

/// <summary>
/// A tab that fails its test if a script throws, a dialog opens, the policy is broken or a request leaves the server's origin.
/// </summary>
internal sealed class Tab : IAsyncDisposable
{
    public const float Patience = 120_000;

    private readonly ConcurrentQueue<string> offences = new();
    private readonly Uri server;

    public Tab(IPage page, Uri server)
    {
        (Page, this.server) = (page, server);
        page.SetDefaultTimeout(Patience);
        Assertions.SetDefaultExpectTimeout(Patience);
        page.PageError += (_, error) => offences.Enqueue(error);
        page.Dialog += (_, dialog) =>
        {
            offences.Enqueue($"A script opened the dialog {dialog.Message}");
            _ = dialog.DismissAsync();
        };
        page.Console += (_, message) => Note(
            message.Type == "error" && !message.Text.StartsWith("Failed to load resource: the server responded", StringComparison.Ordinal),
            message.Text);
        page.Context.Request += (_, request) => Note(
            !request.Url.Replace("blob:", "").StartsWith(server.ToString(), StringComparison.Ordinal), $"A request went to {request.Url}");
    }

    public IPage Page { get; }

    public Task GoAsync(string page) => Page.GotoAsync($"{server}#/{page}");

    public IFrameLocator Chart => Page.FrameLocator("iframe.chart").FrameLocator("iframe[sandbox='']");

    public ILocator Report => Page.FrameLocator("iframe.report").FrameLocator("iframe[sandbox='']").Locator("body");

    public ILocator Link(string name) => Page.Locator("main").GetByRole(AriaRole.Link, new() { Name = name, Exact = true });

    public async Task SignInAsync(string token)
    {
        await Page.GetByLabel("Token", new() { Exact = true }).FillAsync(token);
        await Button("Sign in").ClickAsync();
    }

    public async Task RunQueryAsync(string sql)
    {
        await Page.GetByLabel("SQL").FillAsync(sql);
        await Button("Run").ClickAsync();
    }

    public ILocator Button(string name) => Page.GetByRole(AriaRole.Button, new() { Name = name, Exact = true });

    public ILocator Field(string name) => Page.Locator($"[name={name}]");

    public Task SeesAsync(string text, string within = "main") => Assertions.Expect(Page.Locator(within).First).ToContainTextAsync(text);

    public Task ChooseFileAsync(string name, string text) =>
        Field("file")
            .SetInputFilesAsync(new FilePayload { Name = name, MimeType = "text/csv", Buffer = System.Text.Encoding.UTF8.GetBytes(text) });

    public async Task<string> DownloadAsync(string button) =>
        await File.ReadAllTextAsync(await (await Page.RunAndWaitForDownloadAsync(() => Button(button).ClickAsync())).PathAsync());

    public async ValueTask DisposeAsync()
    {
        await Page.Context.CloseAsync();
        Assert.Empty(offences);
    }

    private void Note(bool isOffence, string text)
    {
        if (isOffence)
        {
            offences.Enqueue(text);
        }
    }
}

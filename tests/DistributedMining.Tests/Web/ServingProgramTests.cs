using System.Net;
using System.Security.Cryptography.X509Certificates;
using System.Text.Json;
using DistributedMining.Tests.Cluster;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Web;

/// <summary>The real <c>dmine serve</c> and <c>dmine-silo</c>.</summary>
[Collection(RealProcesses.Name)]
public sealed class ServingProgramTests : IDisposable
{
    private const string Secret = "hunter2-of-the-api";
    private readonly Scratch scratch = new();

    [Fact]
    public async Task Serve_answers_until_it_is_stopped_and_its_results_outlast_it()
    {
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        string job = null, rows = null;
        foreach (bool first in new[] { true, false })
        {
            using var serve = new ChildProcess(ChildProcess.Product("dmine"), ["serve", "--store", scratch["store"], "--http-port", 0]);
            await serve.PrintedAsync("ready: http://127.0.0.1:");
            string api = serve.Out["ready: ".Length..].Trim() + "v1";
            job ??= await SampleAsync(http, api);
            string now = await http.GetStringAsync($"{api}/jobs/{job}/rows?format=csv");
            Assert.Equal((rows ??= now, 7), (now, now.Split('\n').Length));
            if (first)
            {
                Outcome second = await ChildProcess.DmineAsync("serve", "--store", scratch["store"], "--http-port", new Uri(api).Port);
                Assert.Equal((1, true), (second.Status, second.Error.Contains("Choose another --http-port")));
            }

            await serve.SignalAsync("TERM");
            Assert.Contains((await serve.EndedAsync()).Status, (int[])[0, 130]);
        }
    }

    [NeedsFact("bash", "openssl")]
    public async Task A_silo_with_TLS_serves_its_API_with_a_token_only_and_its_probes_in_plain()
    {
        string script = Path.Combine(ReferenceData.RepositoryRoot, "deploy", "make-certificates.sh");
        string[] tls = (await ChildProcess.RunAsync("bash", [script, scratch["keys"], "silo"])).Out.Trim().Split(' ');
        Dictionary<string, string> variables = [];
        using var silo = new SiloProcess(["--store", scratch["store"], "--log-level", "debug", .. tls], variables);
        var handler = new SocketsHttpHandler { UseProxy = false };
        handler.SslOptions.CertificateChainPolicy = new X509ChainPolicy
        {
            TrustMode = X509ChainTrustMode.CustomRootTrust,
            RevocationMode = X509RevocationMode.NoCheck,
            DisableCertificateDownloads = true,
        };
        handler.SslOptions.CertificateChainPolicy.CustomTrustStore.ImportFromPemFile(scratch["keys/ca.pem"]);
        using var http = new HttpClient(handler);
        string secure = silo.Http.Replace("http:", "https:");

        await silo.StartAsync();
        await silo.Process.PrintedAsync("To turn them on, give --http-token-file");
        Assert.Equal(HttpStatusCode.NotFound, (await http.GetAsync($"{silo.Http}/v1/status")).StatusCode);
        Assert.Equal("ready\n", await http.GetStringAsync($"{silo.Http}/health/ready"));

        variables["DMINE_HTTP_TOKEN_FILE"] = scratch.Write("token", Secret + "\n");
        await silo.StartAsync();
        Assert.Equal("ready\n", await http.GetStringAsync($"{silo.Http}/health/ready"));
        Assert.Equal("ready\n", await http.GetStringAsync($"{secure}/health/ready"));
        Assert.Equal(HttpStatusCode.Unauthorized, (await http.GetAsync($"{secure}/v1/status")).StatusCode);
        http.DefaultRequestHeaders.Add("Authorization", $"Bearer {Secret}");
        Assert.Equal(HttpStatusCode.Forbidden, (await http.GetAsync($"{silo.Http}/v1/status")).StatusCode);
        string job = await SampleAsync(http, $"{secure}/v1");
        Assert.Equal(
            (await Dmine.RunAsync("sample", scratch.Write("rows.csv", Samples.Table()), "-n", 5, "--format", "csv")).Out,
            await http.GetStringAsync($"{secure}/v1/jobs/{job}/rows?format=csv"));
        await silo.Process.SignalAsync("TERM");
        Outcome ended = await silo.Process.EndedAsync();
        Assert.Equal(0, ended.Status);
        Assert.DoesNotContain(Secret, ended.Out + ended.Error);
    }

    [Theory, InlineData(null, "names no file"), InlineData("short", "16 to 1024"), InlineData("hunter2 in two long words", "one word")]
    public async Task A_bad_token_file_is_refused_without_repeating_it(string? content, string message)
    {
        Outcome outcome = await Dmine.RunAsync("serve", "--http-token-file", content is null ? Secret : scratch.Write("token", content));

        Assert.Equal(2, outcome.Status);
        Assert.Contains(message, outcome.Error);
        Assert.DoesNotContain("hunter2", outcome.Error);
    }

    [LinuxFact]
    public async Task Other_commands_load_no_web_server()
    {
        using var feed = new ChildProcess(ChildProcess.Product("dmine"), ["load", "-", "--as", "piped", "--store", scratch["store"]]);
        string loaded = "";

        // The silo's queues come after it has looked for the application's assemblies.
        await Eventually.HoldsAsync(() => (loaded = File.ReadAllText($"/proc/{feed.Id}/maps")).Contains("System.Threading.Channels"));

        Assert.DoesNotContain("DistributedMining.Web", loaded);
        Assert.DoesNotContain("Kestrel", loaded);
    }

    public void Dispose() => scratch.Dispose();

    private static async Task<string> SampleAsync(HttpClient http, string api)
    {
        (await http.PostAsync($"{api}/datasets/rows", new StringContent(Samples.Table()))).EnsureSuccessStatusCode();
        HttpResponseMessage accepted = await http.PostAsync($"{api}/jobs/sample", new StringContent("""{"source": "rows", "rows": 5}"""));
        return JsonElement.Parse(await accepted.Content.ReadAsStringAsync()).GetProperty("result").GetProperty("id").GetString();
    }
}

public sealed class LinuxFactAttribute : FactAttribute
{
    public LinuxFactAttribute() => Skip = OperatingSystem.IsLinux() ? null : "Needs Linux, for /proc.";
}

using System.Collections.Concurrent;
using System.Net;
using System.Text;
using System.Text.Json;
using DistributedMining.Tests.Support;
using DistributedMining.Web.Hosting;

namespace DistributedMining.Tests.Web;

internal sealed record Response(int Status, byte[] Bytes, HttpResponseMessage Message)
{
    public string Text => Encoding.UTF8.GetString(Bytes);

    public JsonElement Json => JsonElement.Parse(Bytes);

    public JsonElement Result => Status < 300 ? Json.GetProperty("result") : throw new InvalidOperationException(Text);

    public (int Status, string Code) Problem => (Status, Status < 300 ? null : Json.GetProperty("code").GetString());

    public string Detail => Json.GetProperty("detail").GetString();
}

/// <summary>A server in this process, on a free port. Every answer is held to the OpenAPI document, and a defect fails the test.</summary>
internal sealed class ApiServer : IAsyncDisposable
{
    private readonly ConcurrentQueue<Exception> defects = new();
    private WebServer server;
    private MiningClient ownClient;
    private Scratch ownStore;

    public static WebSettings Usual => new(new IPEndPoint(IPAddress.Loopback, 0)) { RequestsPerSecond = 100_000 };

    public HttpClient Http { get; } = new(new SocketsHttpHandler { UseProxy = false }) { Timeout = TimeSpan.FromMinutes(5) };

    public MiningClient Client { get; private set; }

    public Uri Address => server.Address;

    public string Store => ownStore.Folder;

    /// <summary>On a client of the caller's, or else on the shared silo.</summary>
    public static async Task<ApiServer> StartAsync(WebSettings settings = null, MiningClient client = null)
    {
        var api = new ApiServer { Client = client ?? await Dmine.ClientAsync() };
        api.server = await WebServer.StartAsync(settings ?? Usual, api.Client, () => true, api.defects.Enqueue);
        api.Http.BaseAddress = new Uri(api.Address, "v1/");
        return api;
    }

    /// <summary>On an empty store of its own.</summary>
    public static async Task<ApiServer> StartAloneAsync(WebSettings settings = null)
    {
        var store = new Scratch();
        MiningClient client = await MiningClient.StartEmbeddedAsync(new EngineOptions { Store = store.Folder, Threads = 1 });
        ApiServer api = await StartAsync(settings, client);
        (api.ownClient, api.ownStore) = (client, store);
        return api;
    }

    public Task<Response> GetAsync(string path) => SendAsync(HttpMethod.Get, path);

    public Task<Response> DeleteAsync(string path) => SendAsync(HttpMethod.Delete, path);

    /// <summary>A text or bytes go as they are, and any other object as JSON.</summary>
    public Task<Response> PostAsync(string path, object body = null) => SendAsync(HttpMethod.Post, path, body);

    public async Task<Response> SendAsync(HttpMethod method, string path, object body = null, params (string Name, string Value)[] headers)
    {
        using var request = new HttpRequestMessage(method, path)
        {
            Content = body switch
            {
                null => null,
                HttpContent content => content,
                byte[] bytes => new ByteArrayContent(bytes),
                _ => new StringContent(body as string ?? JsonSerializer.Serialize(body)),
            },
        };
        Array.ForEach(headers, header => request.Headers.TryAddWithoutValidation(header.Name, header.Value));
        HttpResponseMessage message = await Http.SendAsync(request);
        var response = new Response((int)message.StatusCode, await message.Content.ReadAsByteArrayAsync(), message);
        ApiContract.Check(request, response);
        return response;
    }

    /// <summary>Returns the dataset's name.</summary>
    public async Task<string> UploadAsync(string file, string name = null, string parameters = "") =>
        (await PostAsync($"datasets/{Uri.EscapeDataString(name ?? Dmine.NewName())}?{parameters}", file)).Result
            .GetProperty("dataset").GetString();

    /// <summary>Returns the job's path.</summary>
    public async Task<string> SubmitAsync(string kind, object body)
    {
        Response accepted = await PostAsync($"jobs/{kind}", body);
        string path = $"jobs/{accepted.Result.GetProperty("id")}";
        Assert.Equal((202, $"/v1/{path}"), (accepted.Status, accepted.Message.Headers.Location.ToString()));
        return path;
    }

    public async ValueTask DisposeAsync()
    {
        Http.Dispose();
        await server.DisposeAsync();
        await (ownClient?.DisposeAsync() ?? default);
        ownStore?.Dispose();
        Assert.Empty(defects);
    }
}

using System.Collections.Concurrent;
using System.Net;
using System.Security.Cryptography;
using System.Text;
using DistributedMining.Storage.Objects;
using DistributedMining.Tests.Cluster;

namespace DistributedMining.Tests.Storage;

/// <summary>An S3 on loopback that is as strict as R2: it takes no chunked signature, and no deletion without Content-MD5.</summary>
internal sealed class S3Mock : IDisposable
{
    private readonly HttpListener listener = new();

    public S3Mock()
    {
        listener.Prefixes.Add(Endpoint + "/");
        listener.Start();
        _ = Task.Run(async () =>
        {
            while (true)
            {
                HttpListenerContext call = await listener.GetContextAsync();
                _ = Task.Run(() => AnswerAsync(call));
            }
        });
    }

    public string Endpoint { get; } = $"http://127.0.0.1:{Ports.Take()}";

    public ConcurrentDictionary<string, byte[]> Objects { get; } = new();

    /// <summary>What to do in place of the next answers.</summary>
    public ConcurrentQueue<Func<HttpListenerResponse, Task>> Faults { get; } = new();

    public static Func<HttpListenerResponse, Task> Error(int status, string code) =>
        response => SendAsync(response, status, Encoding.UTF8.GetBytes($"<Error><Code>{code}</Code><Message>No.</Message></Error>"));

    public ObjectClient Connect(TimeSpan? stallLimit = null, TimeSpan? patience = null) => new(new ObjectSettings(Endpoint, "key", "secret")
    {
        StallLimit = stallLimit ?? TimeSpan.FromSeconds(30),
        Backoff = new Backoff(patience ?? TimeSpan.FromMinutes(1)),
    });

    public void Dispose() => listener.Close();

    private static async Task SendAsync(HttpListenerResponse response, int status, byte[] body)
    {
        (response.StatusCode, response.ContentLength64) = (status, body.Length);
        response.Headers["ETag"] = "\"tag-1\"";
        await response.OutputStream.WriteAsync(body);
        response.Close();
    }

    [System.Diagnostics.CodeAnalysis.SuppressMessage("Security", "CA5351", Justification = "The protocol prescribes MD5.")]
    private async Task AnswerAsync(HttpListenerContext call)
    {
        using var content = new MemoryStream();
        await call.Request.InputStream.CopyToAsync(content);
        (byte[] body, string path, var headers) = (content.ToArray(), call.Request.Url.AbsolutePath, call.Request.Headers);
        if (Faults.TryDequeue(out var fault))
        {
            await fault(call.Response);
        }
        else if (headers["x-amz-content-sha256"] != Convert.ToHexStringLower(SHA256.HashData(body))
            || headers.AllKeys.Any(name => name.StartsWith("x-amz-checksum-crc", StringComparison.OrdinalIgnoreCase)))
        {
            await Error(501, "NotImplemented")(call.Response);
        }
        else if (call.Request.HttpMethod == "PUT")
        {
            Objects[path] = body;
            await SendAsync(call.Response, 200, []);
        }
        else if (call.Request.HttpMethod == "GET")
        {
            await (Objects.TryGetValue(path, out byte[] found) ? SendAsync(call.Response, 200, found)
                : Error(404, "NoSuchKey")(call.Response));
        }
        else if (headers["Content-MD5"] != Convert.ToBase64String(MD5.HashData(body)))
        {
            await Error(400, "MissingContentMD5")(call.Response);
        }
        else
        {
            foreach (var key in System.Xml.Linq.XDocument.Load(new MemoryStream(body)).Descendants()
                .Where(tag => tag.Name.LocalName == "Key"))
            {
                Objects.TryRemove($"{path.TrimEnd('/')}/{key.Value}", out _);
            }

            await SendAsync(call.Response, 200, "<DeleteResult/>"u8.ToArray());
        }
    }
}

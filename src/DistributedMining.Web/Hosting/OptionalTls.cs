using System.IO.Pipelines;
using System.Net.Security;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;

namespace DistributedMining.Web.Hosting;

/// <summary>Takes both TLS and plain HTTP on one port, so that a supervisor's plain probes work beside the API.</summary>
internal static class OptionalTls
{
    private const byte HandshakeRecord = 0x16;
    private static readonly TimeSpan FirstByteWithin = TimeSpan.FromSeconds(10);

    public static void Use(ListenOptions listener, TlsFiles files)
    {
        Func<SslStreamCertificateContext> certificate = files.WatchCertificate();
        ConnectionDelegate? plain = null;
        listener.Use(secure => async connection =>
        {
            if (await PeekAsync(connection.Transport.Input) is byte first)
            {
                await (first == HandshakeRecord ? secure : plain!)(connection);
            }
        });
        listener.UseHttps(new TlsHandshakeCallbackOptions
        {
            OnConnection = _ => new(new SslServerAuthenticationOptions { ServerCertificateContext = certificate() }),
        });
        listener.Use(http => plain = http);
    }

    private static async Task<byte?> PeekAsync(PipeReader input)
    {
        using var patience = new CancellationTokenSource(FirstByteWithin);
        try
        {
            ReadResult read = await input.ReadAsync(patience.Token);
            byte? first = read.Buffer.IsEmpty ? null : read.Buffer.FirstSpan[0];
            input.AdvanceTo(read.Buffer.Start);
            return first;
        }
        catch (Exception error) when (error is OperationCanceledException or IOException)
        {
            return null;
        }
    }
}

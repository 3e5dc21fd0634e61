using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;

namespace DistributedMining.Hosting;

/// <summary>Orleans reports every failed handshake as a lost connection, so this repeats the handshake by hand.</summary>
internal static class HandshakeDiagnosis
{
    // A silo that refuses a client closes at once. One that accepts it waits for its first message.
    private static readonly TimeSpan RefusalTime = TimeSpan.FromSeconds(2);

    /// <summary>Null if TLS is not the trouble.</summary>
    public static async Task<MiningException?> RunAsync(Uri gateway, TlsCredentials? tls, TimeSpan handshakeTime)
    {
        string silo = $"The silo at {gateway.Host}:{gateway.Port}";
        using TcpClient? socket = await TcpProbe.ConnectAsync(gateway.IdnHost, gateway.Port).ConfigureAwait(false);
        if (socket is null)
        {
            return null;
        }

        (bool hasCertificate, string? objection) = (false, null);
        var options = new SslClientAuthenticationOptions
        {
            TargetHost = TlsCredentials.ServerName,
            RemoteCertificateValidationCallback = (_, certificate, chain, _) =>
            {
                hasCertificate = certificate is not null;
                objection = certificate is null ? null : tls?.WhyRefused(new X509Certificate2(certificate), chain?.ChainPolicy.ExtraStore);
                return hasCertificate && tls is not null && objection is null;
            },
        };
        tls?.ApplyTo(options);
        try
        {
            await using var secure = new SslStream(socket.GetStream());
            using var patience = new CancellationTokenSource(handshakeTime);
            await secure.AuthenticateAsClientAsync(options, patience.Token).ConfigureAwait(false);
            if (await StaysOpenAsync(secure).ConfigureAwait(false))
            {
                return null;
            }
        }
        catch (OperationCanceledException)
        {
            return tls is null ? null : new MiningException(
                ErrorCodes.Unavailable,
                FormattableString.Invariant($"{silo} did not finish the TLS handshake in {handshakeTime.TotalSeconds:0} s. ")
                + "Check its load and the network, and that it was started with a certificate.");
        }
        catch (Exception error) when (error is SocketException or IOException or AuthenticationException)
        {
            // What the callback saw tells why.
        }

        string? finding = (tls, hasCertificate) switch
        {
            (null, false) => null,
            (null, true) => "takes only clients with a certificate. Give `TlsFiles.Certificate`, `TlsFiles.Key` and `TlsFiles.Authority`.",
            (_, false) => "does not use TLS. Leave out this client's certificate, or start it with a certificate.",
            _ when objection is not null => $"showed a certificate that this client refused: {objection}. Check `TlsFiles.Authority`.",
            _ => $"refused this client's certificate{(tls.WhyOwnIsRefused() is { } reason ? $": {reason}" : "")}. "
                + "Get one from the cluster's authority.",
        };
        return finding is null ? null : new MiningException(ErrorCodes.Denied, $"{silo} {finding}");
    }

    private static async Task<bool> StaysOpenAsync(SslStream secure)
    {
        using var patience = new CancellationTokenSource(RefusalTime);
        try
        {
            return await secure.ReadAsync(new byte[1], patience.Token).ConfigureAwait(false) > 0;
        }
        catch (OperationCanceledException)
        {
            return true;
        }
    }
}

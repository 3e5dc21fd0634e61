using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace DistributedMining;

/// <summary>PEM files for mutual TLS. Each side trusts whoever the authority has signed, whatever the host name.</summary>
/// <param name="Certificate">This side's certificate, followed by any intermediate ones.</param>
/// <param name="Key">Its private key.</param>
/// <param name="Authority">The certificates of the cluster's own authority, and of any intermediate ones.</param>
public sealed record TlsFiles(
    [property: Flag("tls-cert")] string Certificate, [property: Flag("tls-key")] string Key, [property: Flag("tls-ca")] string Authority)
{
    /// <summary>The files if all three are given, and null if none is. Some but not all are a usage error.</summary>
    public static TlsFiles? From(string? certificate, string? key, string? authority) => (certificate, key, authority) switch
    {
        (null, null, null) => null,
        (not null, not null, not null) => new TlsFiles(certificate, key, authority),
        _ => throw MiningException.Usage("TLS needs all of `TlsFiles.Certificate`, `TlsFiles.Key` and `TlsFiles.Authority`."),
    };

    /// <summary>Reads the certificate with its private key.</summary>
    public X509Certificate2 LoadCertificate() => Reading($"{Certificate} with the key {Key}", () =>
    {
        // Windows can't use a key that was never in a PKCS #12 container.
        using var pem = X509Certificate2.CreateFromPemFile(Certificate, Key);
        return X509CertificateLoader.LoadPkcs12(pem.Export(X509ContentType.Pkcs12), null);
    });

    /// <summary>
    /// For a server: a function that gives the certificate with its intermediates, and takes up renewed files within a second or so.
    /// </summary>
    public Func<SslStreamCertificateContext> WatchCertificate()
    {
        var credentials = new Hosting.TlsCredentials(this);
        return () => credentials.Own;
    }

    internal static T Reading<T>(string what, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or CryptographicException or ArgumentException)
        {
            throw MiningException.BadInput(
                $"Can't use {what} for TLS: {error.Message} Give PEM files, such as deploy/make-certificates.sh writes.");
        }
    }
}

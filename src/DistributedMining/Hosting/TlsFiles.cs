using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Orleans.Connections.Security;

namespace DistributedMining;

/// <summary>PEM files for mutual TLS. Each side trusts whoever the authority has signed, whatever the host name.</summary>
/// <param name="Certificate">This side's certificate.</param>
/// <param name="Key">Its private key.</param>
/// <param name="Authority">The certificates of the cluster's own authority, and of any intermediate ones.</param>
public sealed record TlsFiles(
    [property: Flag("tls-cert")] string Certificate, [property: Flag("tls-key")] string Key, [property: Flag("tls-ca")] string Authority)
{
    internal const string ServerName = "dmine";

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

    /// <summary>Says why the authority does not vouch for a certificate, or gives null if it does.</summary>
    internal Func<X509Certificate2?, string?> LoadJudge()
    {
        X509Certificate2Collection trusted = [];
        Reading(Authority, () =>
        {
            trusted.ImportFromPemFile(Authority);
            return trusted.Count > 0 ? trusted : throw new CryptographicException("It holds no certificate.");
        });
        return certificate =>
        {
            using var chain = new X509Chain();
            chain.ChainPolicy.TrustMode = X509ChainTrustMode.CustomRootTrust;
            chain.ChainPolicy.RevocationMode = X509RevocationMode.NoCheck;
            chain.ChainPolicy.DisableCertificateDownloads = true;
            chain.ChainPolicy.CustomTrustStore.AddRange(trusted);
            return certificate is null ? "there is none"
                : chain.Build(certificate) ? null
                : chain.ChainStatus.Any(status => status.Status == X509ChainStatusFlags.NotTimeValid) ? "it has expired or is not valid yet"
                : $"the authority in {Authority} did not sign it";
        };
    }

    internal static void Apply(TlsOptions tls, X509Certificate2 own, Func<X509Certificate2?, string?> judge)
    {
        tls.LocalCertificate = own;
        tls.ClientCertificateMode = tls.RemoteCertificateMode = RemoteCertificateMode.RequireCertificate;
        tls.RemoteCertificateValidation = (certificate, _, errors) =>
            !errors.HasFlag(SslPolicyErrors.RemoteCertificateNotAvailable) && judge(certificate) is null;
        tls.OnAuthenticateAsClient = (_, client) => client.TargetHost = ServerName;
    }

    private static T Reading<T>(string what, Func<T> read)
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

using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Cluster;

/// <summary>An authority that signs through an intermediate, as cert-manager's issuers often do.</summary>
internal sealed class Certificates
{
    private readonly X509Certificate2 root = Issue("root", null, isAuthority: true, TimeSpan.FromDays(3));
    private readonly X509Certificate2 intermediate;

    public Certificates() => intermediate = Issue("intermediate", root, isAuthority: true, TimeSpan.FromDays(2));

    /// <summary>Writes, or renews, a certificate with the intermediate after it. The authority's file has only the root.</summary>
    public TlsFiles Write(Scratch folder, string name, TimeSpan? life = null)
    {
        using X509Certificate2 leaf = Issue(name, intermediate, isAuthority: false, life ?? TimeSpan.FromDays(1));
        return new TlsFiles(
            folder.Write($"{name}.crt", leaf.ExportCertificatePem() + "\n" + intermediate.ExportCertificatePem()),
            folder.Write($"{name}.key", leaf.GetECDsaPrivateKey().ExportPkcs8PrivateKeyPem()),
            folder.Write($"{name}-ca.crt", root.ExportCertificatePem()));
    }

    private static X509Certificate2 Issue(string name, X509Certificate2 issuer, bool isAuthority, TimeSpan life)
    {
        var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest($"CN={name} {Guid.NewGuid():N}", key, HashAlgorithmName.SHA256);
        var names = new SubjectAlternativeNameBuilder();
        names.AddIpAddress(System.Net.IPAddress.Loopback);
        request.CertificateExtensions.Add(names.Build());
        request.CertificateExtensions.Add(new X509BasicConstraintsExtension(isAuthority, false, 0, critical: true));
        DateTimeOffset start = issuer?.NotBefore ?? DateTime.Now.AddHours(-1), end = DateTimeOffset.UtcNow + life;
        return issuer is null
            ? request.CreateSelfSigned(start, end)
            : request.Create(issuer, start, end, Guid.NewGuid().ToByteArray()).CopyWithPrivateKey(key);
    }
}

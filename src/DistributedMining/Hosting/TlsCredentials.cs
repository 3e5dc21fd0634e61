using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Orleans.Connections.Security;

namespace DistributedMining.Hosting;

/// <summary>The content of <see cref="TlsFiles"/>, which is read again when the files change. Open connections stay as they are.</summary>
internal sealed class TlsCredentials
{
    public const string ServerName = "dmine";

    /// <summary>How long a handshake may take, as with a busy silo or a slow link.</summary>
    public static readonly TimeSpan HandshakeTime = TimeSpan.FromSeconds(15);

    private const int CheckEveryMilliseconds = 1000;

    private readonly TlsFiles files;
    private readonly Action<string> notify;
    private readonly Lock gate = new();
    private Loaded loaded;
    private string?[] lastSeen;
    private long lastChecked = Environment.TickCount64;

    /// <param name="files">The files, which must be usable now.</param>
    /// <param name="notify">Told when new files are taken up, or can't be.</param>
    public TlsCredentials(TlsFiles files, Action<string>? notify = null)
    {
        (this.files, this.notify) = (files, notify ?? (_ => { }));
        lastSeen = ReadTexts();
        loaded = Load();
    }

    /// <summary>This side's certificate, with the intermediate ones that follow it in its file.</summary>
    public SslStreamCertificateContext Own => Current.Own;

    private Loaded Current
    {
        get
        {
            lock (gate)
            {
                if (Environment.TickCount64 - lastChecked >= CheckEveryMilliseconds)
                {
                    lastChecked = Environment.TickCount64;
                    ReloadIfChanged();
                }

                return loaded;
            }
        }
    }

    /// <summary>Why the authority does not vouch for this side's own certificate, or null if it does.</summary>
    public string? WhyOwnIsRefused() => WhyRefused(Own.TargetCertificate, [.. Own.IntermediateCertificates]);

    /// <summary>Why the authority does not vouch for a certificate, or null if it does.</summary>
    /// <param name="certificate">The other side's.</param>
    /// <param name="intermediates">Those that came with it. They are trusted only as far as they lead to the authority.</param>
    public string? WhyRefused(X509Certificate2 certificate, X509Certificate2Collection? intermediates)
    {
        using var chain = new X509Chain();
        chain.ChainPolicy.TrustMode = X509ChainTrustMode.CustomRootTrust;
        chain.ChainPolicy.RevocationMode = X509RevocationMode.NoCheck;
        chain.ChainPolicy.DisableCertificateDownloads = true;
        chain.ChainPolicy.CustomTrustStore.AddRange(Current.Authorities);
        chain.ChainPolicy.ExtraStore.AddRange(intermediates ?? []);
        return chain.Build(certificate) ? null
            : chain.ChainStatus.Any(status => status.Status == X509ChainStatusFlags.NotTimeValid) ? "it has expired or is not valid yet"
            : $"the authority in {files.Authority} did not sign it";
    }

    public void ApplyTo(TlsOptions tls)
    {
        tls.LocalCertificate = Own.TargetCertificate;
        tls.HandshakeTimeout = HandshakeTime;
        tls.ClientCertificateMode = tls.RemoteCertificateMode = RemoteCertificateMode.RequireCertificate;
        tls.RemoteCertificateValidation = (certificate, chain, errors) =>
            !errors.HasFlag(SslPolicyErrors.RemoteCertificateNotAvailable)
                && WhyRefused(certificate, chain?.ChainPolicy.ExtraStore) is null;
        tls.OnAuthenticateAsClient = (_, options) => ApplyTo((SslClientAuthenticationOptions)options.SslClientAuthenticationOptions);
        tls.OnAuthenticateAsServer = (_, options) =>
        {
            var server = (SslServerAuthenticationOptions)options.SslServerAuthenticationOptions;
            server.ServerCertificateSelectionCallback = null;
            server.ServerCertificateContext = Own;
            server.AllowTlsResume = false;
        };
    }

    public void ApplyTo(SslClientAuthenticationOptions client)
    {
        client.TargetHost = ServerName;
        client.ClientCertificates = null;
        client.ClientCertificateContext = Own;

        // A resumed session would go on with the old certificate, and without its intermediates.
        client.AllowTlsResume = false;
    }

    private static string? TryRead(string path)
    {
        try
        {
            return File.ReadAllText(path);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            return null;
        }
    }

    private static X509Certificate2Collection ReadCertificates(string path) => TlsFiles.Reading(path, () =>
    {
        X509Certificate2Collection certificates = [];
        certificates.ImportFromPemFile(path);
        return certificates.Count > 0 ? certificates : throw new CryptographicException("It holds no certificate.");
    });

    // Contents are compared, as Kubernetes renews a secret by swapping a link, which leaves the files' own times as they were.
    private string?[] ReadTexts() => [TryRead(files.Certificate), TryRead(files.Key), TryRead(files.Authority)];

    private Loaded Load()
    {
        // Offline: missing issuers and revocation answers are never fetched.
        var own = SslStreamCertificateContext.Create(files.LoadCertificate(), ReadCertificates(files.Certificate), offline: true);
        return new Loaded(own, ReadCertificates(files.Authority));
    }

    private void ReloadIfChanged()
    {
        string?[] texts = ReadTexts();
        if (texts.SequenceEqual(lastSeen))
        {
            return;
        }

        lastSeen = texts;
        try
        {
            loaded = Load();
            DateTime expiry = loaded.Own.TargetCertificate.NotAfter.ToUniversalTime();
            notify(FormattableString.Invariant($"The TLS files have changed, and are in use. The certificate lasts until {expiry:u}."));
        }
        catch (MiningException error)
        {
            // As between the renewal of a key and that of its certificate.
            notify($"The earlier TLS files stay in use. {error.Message}");
        }
    }

    private sealed record Loaded(SslStreamCertificateContext Own, X509Certificate2Collection Authorities);
}

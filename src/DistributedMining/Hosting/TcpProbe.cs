using System.Net.Sockets;

namespace DistributedMining.Hosting;

internal static class TcpProbe
{
    // Long enough for one lost packet to be sent again.
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(2);

    /// <summary>Null if nothing accepts a connection there soon.</summary>
    public static async Task<TcpClient?> ConnectAsync(string host, int port)
    {
        var socket = new TcpClient();
        using var patience = new CancellationTokenSource(Patience);
        try
        {
            await socket.ConnectAsync(host, port, patience.Token).ConfigureAwait(false);
            return socket;
        }
        catch (Exception error) when (error is SocketException or OperationCanceledException)
        {
            socket.Dispose();
            return null;
        }
    }

    public static async Task<bool> IsListeningAsync(string host, int port)
    {
        using TcpClient? socket = await ConnectAsync(host, port).ConfigureAwait(false);
        return socket is not null;
    }
}

import java.util.List;
import org.apache.activemq.broker.BrokerPlugin;
import org.apache.activemq.broker.BrokerService;
import org.apache.activemq.security.AuthenticationUser;
import org.apache.activemq.security.SimpleAuthenticationPlugin;

/** A broker that stores its messages in the working folder. Arguments: user, password, connectors. */
public class ActiveMq {
  public static void main(String[] args) throws Exception {
    var user = new AuthenticationUser(args[0], args[1], "users");
    var broker = new BrokerService();
    broker.setUseJmx(false);
    broker.setPlugins(new BrokerPlugin[] {new SimpleAuthenticationPlugin(List.of(user))});
    for (var connector : List.of(args).subList(2, args.length)) broker.addConnector(connector);
    broker.start();
    System.out.println("The broker has started.");
    broker.waitUntilStopped();
  }
}

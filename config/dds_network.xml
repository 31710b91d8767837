<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS on every interface, set up so that a lost link holds nobody up. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <!-- No shared memory: a killed process can leave it locked. -->
    <transport_descriptor>
      <transport_id>network</transport_id>
      <type>UDPv4</type>
      <!-- Seconds of messages for a recorder that paused, as far as net.core.rmem_max allows. -->
      <receiveBufferSize>4194304</receiveBufferSize>
      <!-- By default a publisher waits while packets for an unreachable computer fill its socket. -->
      <non_blocking_send>true</non_blocking_send>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="network" is_default_profile="true">
    <rtps>
      <useBuiltinTransports>false</useBuiltinTransports>
      <userTransports>
        <transport_id>network</transport_id>
      </userTransports>
      <builtin>
        <discovery_config>
          <!-- As in dds_loopback.xml: how long a lost node or computer still seems to be there. -->
          <leaseDuration><sec>3</sec></leaseDuration>
          <leaseAnnouncement><sec>0</sec><nanosec>500000000</nanosec></leaseAnnouncement>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
  <data_writer profile_name="prompt" is_default_profile="true">
    <!-- A lost packet is noticed at the next heartbeat. After the default 3 s it could not be resent. -->
    <times><heartbeatPeriod><sec>0</sec><nanosec>250000000</nanosec></heartbeatPeriod></times>
  </data_writer>
</profiles>
